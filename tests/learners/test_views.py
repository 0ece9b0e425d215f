"""The network's forecast of each hour of the day, or each weekday, as a series of its own."""

import numpy as np
import pandas as pd
import pytest

import chordcast
from chordcast.learners.auto.dense.views import best_shares, phase_knots
from chordcast.pool.deep.member import Deep
from chordcast.pool.deep.network import PROBABILITIES, shipped_network
from chordcast.pool.distributions import normal_quantiles
from chordcast.series import Series


def drifting_phases(cycles, season, seed=0):
    random = np.random.default_rng(seed)
    return (200 + random.normal(size=(cycles, season)).cumsum(axis=0) + random.normal(size=(cycles, season))).ravel()


@pytest.mark.parametrize(("seasons", "own"), [((24, 168), (7, 365.25)), ((7, 365.25), (365.25 / 7,))])
@pytest.mark.parametrize("origin", [840, 845])
def test_each_step_gets_its_own_phases_forecast_from_earlier_points_alone(seasons, own, origin):
    season, y = seasons[0], drifting_phases(168, seasons[0])
    steps = np.array([1, 2, season, season + 1, 2 * season + 3])
    found = phase_knots(shipped_network(), Series.of("", y, seasons, 60), np.array([origin]), steps[None])
    for knots, target in zip(found, origin + steps - 1, strict=True):
        past = y[target % season : origin : season]
        alone = Deep().knots(Series.of("", past, own, target // season + 1 - len(past)))
        np.testing.assert_allclose(knots, alone[:, -1], rtol=1e-3)


def test_a_phase_that_is_unseen_or_constant_and_a_short_history_have_no_view():
    y = drifting_phases(40, 7)
    y[0::7], y[1::7] = np.nan, 0
    series, steps = Series.of("", y, (7,), 7), np.tile(np.arange(1, 8), (2, 1))
    knots = phase_knots(shipped_network(), series, np.array([35, 280]), steps)
    assert np.isnan(knots).any(axis=1).tolist() == [True] * 9 + [False] * 5
    assert np.isnan(phase_knots(shipped_network(), series.until(3), np.array([3]), steps[:1])).all()


def test_a_view_is_followed_as_far_as_it_is_right():
    random = np.random.default_rng(0)
    shifts, offsets = random.normal(size=(5000, 2)), np.tile(normal_quantiles(PROBABILITIES), (5000, 1))
    moves, actuals = np.repeat(shifts[..., None], len(PROBABILITIES), axis=2), 0.5 * shifts[:, 1]
    moves[:, 0] = 0
    shares = best_shares(offsets, moves, actuals + random.normal(size=5000), np.ones(5000))
    np.testing.assert_allclose(shares, [0, 0.5], atol=0.06)


def test_best_follows_hours_that_drift_apart_and_its_saved_model_does_the_same(tmp_path):
    y = drifting_phases(100, 24)
    table = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=len(y), freq="h"), "y": y})
    result = chordcast.forecast(table, 24, preset="best", pool="deep")
    assert result.model.learner.deep.correction.view_shares[1] >= 0.3
    result.model.save(tmp_path / "best.model")
    pd.testing.assert_frame_equal(
        chordcast.forecast(table, 24, model=tmp_path / "best.model").forecasts, result.forecasts
    )
