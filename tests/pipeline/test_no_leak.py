"""Nothing after an origin reaches that window's forecast, but for the covariates that were named."""

import numpy as np
import pandas as pd
import pytest
from made_up import dates, noisy, weekly_wave, yearly_wave

import chordcast
from chordcast.learners.registry import LEARNERS
from chordcast.pipeline.options import POOL_METHODS
from chordcast.pool.registry import member_names

HORIZON = 6
MEMBERS = [name for name in member_names() if name not in ("chronos", "sf_arima", "sf_tbats")]


def collection(count, length, freq, seed, gaps):
    random, times = np.random.default_rng(seed), dates(length, freq)
    frames = []
    for index in range(count):
        promo = random.random(length) < 0.2
        y = noisy(
            50 * (weekly_wave(times) if freq == "D" else yearly_wave(times, 0.3)) * (1 + promo), 0.1, seed + index
        )
        if gaps:
            # Some gaps end at the origin, some start there, and some lie across it.
            start = length - HORIZON - random.integers(4)
            y[start : start + random.integers(1, 5)] = np.nan
            y[random.integers(1, length - HORIZON, 2)] = np.nan
        frames.append(pd.DataFrame({"unique_id": index, "ds": times, "y": y, "promo": promo, "revenue": 3 * y}))
    return pd.concat(frames, ignore_index=True)


def assert_no_leak(table, seed, **options):
    later = table["ds"] > table["ds"].unique()[-HORIZON - 1]
    random, other = np.random.default_rng(seed), table.copy()
    other.loc[later, ["y", "revenue"]] *= random.choice([-3, 0, 40], size=(later.sum(), 2))
    first, second = (chordcast.backtest(each, HORIZON, **options).forecasts for each in (table, other))
    assert len(first) == later.sum() and not first["y"].equals(second["y"])
    pd.testing.assert_frame_equal(first.drop(columns="y"), second.drop(columns="y"), check_exact=True)


@pytest.mark.parametrize(("seed", "gaps"), [(0, False), (1, True), (2, True)])
def test_no_member_or_rule_over_the_pool_sees_past_the_origin(seed, gaps):
    assert_no_leak(collection(3, 44, "MS", seed, gaps), seed, method=[*MEMBERS, *POOL_METHODS], paths=50)


def test_no_learner_sees_past_the_origin():
    table = pd.concat([collection(110, 24, "YS", 2, gaps).query(f"unique_id % 2 == {gaps}") for gaps in (0, 1)])
    quick = {"iterations": 20, "trees": 20}
    assert_no_leak(table, 2, method=list(LEARNERS), pool="naive,rw_drift,theta", settings=quick, level=80)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("freq", "length"), [("D", 200), ("MS", 60)])
def test_effects_are_learned_from_before_the_origin_alone(freq, length, gaps):
    table = collection(6, length, freq, 3, gaps)
    assert_no_leak(table, 3, method="auto,naive", covariates="promo", holidays="US")


def test_only_observed_points_are_scored():
    table = pd.DataFrame({"unique_id": "a", "ds": range(12), "y": [*[10.0, 11] * 4, 12, np.nan, np.nan, 400]})
    tested = chordcast.backtest(table, 4, method="naive")
    assert tested.forecasts["y"].isna().tolist() == [False, True, True, False]
    assert tested.scores.query("method == 'naive'")["mase"].item() == pytest.approx((1 + 389) / 2)
