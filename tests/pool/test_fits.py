from dataclasses import dataclass

import numpy as np
import pytest

from chordcast.errors import FitError
from chordcast.pool.distributions import ResidualForecast, accumulate_shocks
from chordcast.pool.fits import PoolFits

Y = np.array([3.0, 8, 4, 9, 5, 11, 5, 12, 7, 12])


@dataclass(frozen=True)
class Scripted:
    act: object
    name: str = "scripted"

    def forecast(self, y, seasons, horizon, seed):
        return self.act(y)


def declines(y):
    raise FitError("it doesn't like this one")


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        (declines, "it doesn't like this one"),
        (lambda y: 1 / 0, "ZeroDivisionError"),
        (lambda y: y[-3:], "not a Forecast"),
        (lambda y: ResidualForecast(np.full(3, np.nan), y), "isn't finite"),
        (lambda y: ResidualForecast(np.ones(2), y), "doesn't have 3 steps"),
    ],
)
def test_a_failing_member_is_named_and_has_a_stand_in(act, reason):
    fits = PoolFits("a", Y, (2.0,), 3, 0, [Scripted(act)])
    np.testing.assert_array_equal(fits["scripted"].mean, [7, 12, 7])
    assert reason in fits.failures["scripted"]
    assert "snaive stands in" in fits.failures["scripted"]


def test_members_are_fitted_once_and_only_when_asked_for():
    fits = PoolFits("a", Y, (), 3, 0)
    fits.preload("ets", fits["naive"])
    assert fits["theta"] is fits["theta"]
    assert fits["ets"] is fits["naive"]
    assert fits.fitted == ["naive", "theta"]


def test_a_member_that_overwrites_its_input_harms_no_other():
    fits = PoolFits("a", Y.copy(), (), 1, 0, [Scripted(lambda y: y.fill(0))])
    fits["scripted"]
    assert fits["naive"].mean[0] == 12


def test_random_members_are_seeded_by_series_and_seed():
    means = [
        PoolFits(name, Y, (), 2, seed)["nnetar"].mean[0] for name, seed in (("a", 0), ("a", 0), ("b", 0), ("a", 1))
    ]
    assert means[0] == means[1]
    assert len(set(means)) == 3


def test_bootstrapping_a_residual_forecast_draws_its_own_residuals():
    residuals = np.array([-1.0, 5, -1, -2, -1])
    forecast = ResidualForecast(np.array([10.0]), residuals)
    np.testing.assert_allclose(forecast.simulate(forecast.innovations[:, None])[:, 0], 10 + residuals)


@pytest.mark.parametrize("horizon", [5, 400])
def test_shocks_accumulate_by_their_weights_at_any_horizon(horizon):
    shocks = np.random.default_rng(0).normal(size=(3, horizon))
    np.testing.assert_allclose(accumulate_shocks(shocks, np.ones(horizon)), shocks.cumsum(axis=1), atol=1e-9)
