"""What a collection knows of each series besides its values."""

import numpy as np
import pandas as pd

from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.data.season_test import SeasonTest

GAPPY = pd.DataFrame({"unique_id": list("aaabbb"), "ds": [1, 2, 4, 1, 2, 3], "y": [1.0, 2, 4, 5, 6, 7]})


def test_a_filled_gap_stays_marked_through_every_copy():
    collection = Collection.from_bytes(read_source(GAPPY).collect().to_bytes())
    assert collection.observed_points(0).tolist() == [True, True, False, True]
    assert collection.without_last(1).observed_points(0).tolist() == [True, True, False]
    joined = Collection.concat([Collection.from_arrays(["c"], [[1.0]]), collection.take([0])])
    assert joined.history_table()["observed"].to_pylist() == [True, True, True, False, True]


def test_a_declared_zero_is_observed():
    assert read_source(GAPPY, ReadOptions(missing="zero")).collect().observed_points(0).all()


def test_local_times_follow_the_clock_into_the_horizon():
    times = pd.date_range("2024-03-30 20:00", periods=8, freq="h", tz="Europe/Berlin")
    collection = read_source(pd.DataFrame({"ds": times[:5], "y": np.arange(5.0)})).collect()
    assert np.array_equal(collection.local_times(0, 3), times.tz_localize(None).to_numpy())
    assert read_source(GAPPY).collect().local_times(0, 3) is None


def test_the_season_test_sees_nothing_of_a_gap_that_reaches_the_origin():
    test = SeasonTest(withhold=1)
    test.show(read_source(GAPPY).collect().take([0]))
    assert test._sample[0][2].tolist() == [1, 2]
