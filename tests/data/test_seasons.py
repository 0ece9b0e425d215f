import numpy as np
import pandas as pd
import pytest
from shared_material import shared_path
from table_forms import read

from chordcast.data.bundled import bundled_names, load_bundled
from chordcast.data.reading import read_source

M4 = {
    "yearly": (),
    "quarterly": (4,),
    "monthly_subset": (12,),
    "monthly_short": (12,),
    "weekly": (52,),
    "hourly": (24,),
}


@pytest.mark.parametrize("name", M4)
def test_the_season_of_each_m4_collection_is_found(name):
    assert read(shared_path(f"data/m4_{name}_train.parquet"))[1].seasons == M4[name]


@pytest.mark.parametrize("name", bundled_names())
def test_the_season_of_each_bundled_collection_is_found(name):
    train, test, horizon = load_bundled(name)
    _, info = read(train.to_table())
    assert info.seasons == train.seasons
    assert any("usual seasons" in note for note in info.notes)
    assert test.to_table().select(["unique_id", "ds"]) == train.future_keys(horizon)


@pytest.mark.parametrize("season", [4, 7, 12, 24, 52])
@pytest.mark.parametrize("smooth", [True, False])
def test_one_series_is_enough_when_its_season_is_plain(season, smooth):
    random, time = np.random.default_rng(season), np.arange(8 * season)
    pattern = 20 * np.sin(2 * np.pi * time / season) if smooth else random.normal(0, 10, season)[time % season]
    assert read(pd.Series(100 + 0.2 * time + pattern + random.normal(0, 1, len(time))))[1].seasons == (season,)


@pytest.mark.parametrize("y", [np.ones(99), np.zeros(99), np.arange(99) / 10, 1.1 ** np.arange(99), np.eye(99)[50]])
def test_a_series_without_a_pattern_has_no_season(y):
    assert read(pd.Series(y))[1].seasons == ()


def test_withheld_points_do_not_sway_the_test():
    y = pd.Series(np.concatenate([np.random.default_rng(0).normal(size=20), np.tile([0, 9, 3, 30], 15)]))
    assert read_source(y).info.seasons == (4,)
    assert read_source(y, withhold=60).info.seasons == ()


def test_a_frequency_gives_a_count_its_season():
    assert read(pd.Series([1, 2, 3]), freq="monthly")[1].seasons == (12,)
