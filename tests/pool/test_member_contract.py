import functools

import numpy as np
import pytest

from chordcast.pool.protocol import Forecast, Member
from chordcast.pool.registry import estimated_cost, member_names, member_spec, resolve_member

HORIZON = 8
PROBABILITIES = np.array([0.025, 0.1, 0.5, 0.9, 0.975])

# chronos needs weights from elsewhere, and has its own tests.
pytestmark = pytest.mark.parametrize("name", [name for name in member_names() if name != "chronos"])


def sales():
    generator = np.random.default_rng(1)
    level = 200 + np.cumsum(generator.normal(1.5, 4, 40))
    return level * np.tile([0.9, 1.05, 0.95, 1.1], 10) + generator.normal(0, 3, 40)


def fit(name, scale=1.0):
    return resolve_member(name).forecast(scale * sales(), (4.0,), HORIZON, seed=7)


fitted = functools.cache(fit)


def test_it_is_named_and_travels_by_its_name(name):
    member = resolve_member(name)
    assert isinstance(member, Member)
    assert member.name == member_spec(member) == name
    assert 0 < estimated_cost(member, 50, (4.0,)) <= estimated_cost(member, 5000, (24.0, 168.0))


def test_it_forecasts_near_the_recent_values_with_rising_quantiles(name):
    forecast = fitted(name)
    quantiles = forecast.quantiles(PROBABILITIES)
    assert isinstance(forecast, Forecast)
    assert forecast.description
    assert quantiles.shape == (len(PROBABILITIES), HORIZON)
    assert np.abs(forecast.mean / sales()[-4:].mean() - 1).max() < 0.3
    assert (np.diff(quantiles, axis=0) > 0).all()
    assert ((quantiles[0] < forecast.mean) & (forecast.mean < quantiles[-1])).all()
    assert 0 < len(forecast.residuals) <= len(sales())
    assert np.isfinite(forecast.innovations).all()


def test_a_quantile_does_not_depend_on_the_others_asked_for(name):
    forecast = fitted(name)
    np.testing.assert_array_equal(forecast.quantiles(np.array([0.9]))[0], forecast.quantiles(PROBABILITIES)[3])


def test_its_paths_agree_with_its_quantiles(name):
    forecast = fitted(name)
    paths = forecast.simulate(np.random.default_rng(0).normal(size=(40_000, HORIZON)))
    quantiles = forecast.quantiles(PROBABILITIES)[:, None]
    # Where many paths share one value, as a slow seller's do at zero, its quantile serves a range of probabilities.
    shares_below = np.clip(PROBABILITIES[:, None], (paths < quantiles).mean(axis=1), (paths <= quantiles).mean(axis=1))
    own_paths = 512 if name == "nnetar" else 4000 if "ETS(M" in forecast.description else np.inf
    standard_errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) * (1 / len(paths) + 1 / own_paths))
    assert (np.abs(shares_below - PROBABILITIES[:, None]) < 4 * standard_errors[:, None]).all()


def test_a_higher_shock_raises_its_own_step_and_no_earlier_one(name):
    paths = fitted(name).simulate(np.vstack([np.zeros(HORIZON), np.eye(HORIZON)]))
    rises = paths[1:] - paths[0]
    assert (np.diag(rises)[0] > 0) and (np.diag(rises) >= 0).all()
    np.testing.assert_allclose(np.tril(rises, -1), 0, atol=1e-4)


def test_the_same_input_gives_the_same_numbers(name):
    if name == "sf_tbats":
        pytest.skip("a fit takes seconds, and the test of scaling already repeats one")
    first, second = fitted(name), fit(name)
    np.testing.assert_array_equal(first.mean, second.mean)
    np.testing.assert_array_equal(first.quantiles(PROBABILITIES), second.quantiles(PROBABILITIES))


def test_scaling_the_series_scales_the_forecast(name):
    for scale in (1e-9,) if name in ("sf_tbats", "sf_arima") else (1e-9, 3.7e9):
        plain, scaled = fitted(name), fit(name, scale)
        np.testing.assert_allclose(scaled.mean / scale, plain.mean, rtol=2e-3)
        np.testing.assert_allclose(scaled.quantiles(PROBABILITIES) / scale, plain.quantiles(PROBABILITIES), rtol=2e-3)


def test_a_constant_is_continued(name):
    forecast = resolve_member(name).forecast(np.full(20, 7.5), (4.0,), 3, 0)
    np.testing.assert_allclose(forecast.mean, 7.5)
    np.testing.assert_allclose(forecast.quantiles(PROBABILITIES), 7.5)
