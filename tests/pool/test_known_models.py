"""Series drawn from known models: the fits find them, and their paths are as wide as the truth."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from chordcast.pool.arima import Arima
from chordcast.pool.arima.fitting import Orders, fit_arma
from chordcast.pool.ets import Ets
from chordcast.pool.ets.selection import smoothing_parameters
from chordcast.pool.nnetar import Nnetar
from chordcast.pool.preparation import WINDOW
from chordcast.pool.registry import resolve_member
from chordcast.pool.tbats import Tbats


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def local_level(shocks):
    return 200 + lfilter([1, -0.6], [1, -1], shocks)


def relative_holt_winters(shocks):
    level, factors, values = 100.0, [0.8, 1.1, 0.9, 1.2], []
    for t, error in enumerate(0.04 * shocks.T):
        values.append(level * factors[t % 4] * (1 + error))
        level, factors[t % 4] = level * (1 + 0.4 * error), factors[t % 4] * (1 + 0.15 * error)
    return np.array(values).T


def integrated_ar(shocks):
    return lfilter([1], np.convolve([1, -0.5], [1, -1]), shocks)


def airline(shocks):
    return lfilter(np.convolve([1, -0.4], [1, 0, 0, 0, -0.5]), np.convolve([1, -1], [1, 0, 0, 0, -1]), shocks)


@pytest.mark.parametrize(
    ("member", "draw", "seasons"),
    [
        (Ets(), local_level, ()),
        (Ets(), relative_holt_winters, (4.0,)),
        (Arima(), integrated_ar, ()),
        (Arima(), airline, (4.0,)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_intervals_for_the_horizons_total_cover_within_three_points(member, draw, seasons):
    generator, length, horizon, ranks = np.random.default_rng(0), 200, 6, []
    for _ in range(300):
        shocks = generator.normal(size=(100, length + horizon))
        shocks[:, :length] = shocks[0, :length]  # One history, with a hundred true futures.
        y = draw(shocks)
        forecast = member.forecast(y[0, :length].copy(), seasons, horizon, 0)
        totals = np.sort(forecast.simulate(generator.normal(size=(1000, horizon))).sum(axis=1))
        ranks.append(np.searchsorted(totals, y[:, length:].sum(axis=1)) / len(totals))
    coverage = [100 * (np.abs(np.array(ranks) - 0.5) < level / 200).mean() for level in (80, 95)]
    print(coverage)
    assert coverage == pytest.approx([80, 95], abs=3)


def test_the_arima_likelihood_is_the_multivariate_normal_density():
    w = np.random.default_rng(0).normal(size=50)
    fit = fit_arma(w, Orders(1, 1, 1, 1, 1), 4, start=np.array([0.6, -0.3, -0.5, 0.8, 0.2]), iterations=0)
    ar, ma = np.convolve([1, -0.6], [1, 0, 0, 0, 0.5]), np.convolve([1, 0.3], [1, 0, 0, 0, -0.8])
    psi = lfilter(ma, ar, np.eye(1, 2000)[0])
    covariance = toeplitz([psi[lag:] @ psi[: len(psi) - lag] for lag in range(len(w))])
    variance = (w - 0.2) @ np.linalg.solve(covariance, w - 0.2) / len(w)
    assert fit.log_likelihood == pytest.approx(multivariate_normal(np.full(50, 0.2), variance * covariance).logpdf(w))


@pytest.mark.parametrize("length", [400, 1500])
def test_arima_finds_the_airline_model_by_either_likelihood(length):
    y = airline(noise(length, 3))
    forecast = Arima(d=1, seasonal_d=1).forecast(y, (4.0,), 5, 0)
    truth = Arima(0, 1, 1, 0, 1, 1).forecast(y, (4.0,), 5, 0)
    assert truth.description == "ARIMA(0,1,1)(0,1,1)[4]"
    assert forecast.residuals.std() == pytest.approx(1, abs=0.08)
    np.testing.assert_allclose(forecast.mean, truth.mean, atol=0.5)


def test_arima_keeps_the_orders_and_constant_it_is_given():
    y = 50 + np.random.default_rng(0).normal(size=60)
    assert Arima(p=2, d=1, q=0, constant=True).forecast(y, (), 3, 0).description == "ARIMA(2,1,0) with drift"
    np.testing.assert_array_equal(Arima(p=0, d=0, q=0, constant=False).forecast(y, (), 3, 0).mean, 0)


def test_ets_recovers_its_smoothing_parameters():
    alpha, beta = 0.6, 0.3
    y = lfilter([1, alpha + beta - 2, 1 - alpha], [1, -2, 1], np.random.default_rng(0).normal(size=1500))
    assert smoothing_parameters((y - y.mean()) / y.std()) == pytest.approx((alpha, beta), abs=0.05)


def test_ets_finds_seasonal_factors_and_keeps_the_form_it_is_given():
    y = relative_holt_winters(noise(120, 1)) * np.linspace(1, 5, 120)
    assert Ets().forecast(y, (4.0,), 4, 0).description.endswith(",M)")
    assert Ets("A", "Ad", "N").forecast(y, (4.0,), 4, 0).description == "ETS(A,Ad,N)"


def waves(steps, seasons):
    return 100 + sum(8 * np.sin(2 * np.pi * steps / s) + 4 * np.cos(4 * np.pi * steps / s) for s in seasons)


@pytest.mark.parametrize(
    ("name", "seasons", "length", "tolerance"),
    [
        ("tbats", (24.0, 168.0), 700, 0.6),
        ("tbats", (7.0, 365.25), 1200, 0.6),
        ("tbats", (52.18,), 400, 0.5),
        ("tbats", (4.6,), 100, 0.6),
        ("mstl_ets", (24.0, 168.0), 900, 1.2),
        ("mstl_arima", (7.0, 365.25), 1500, 1.2),
        ("stlm_ar", (24.0, 168.0), 900, 1.2),
        ("ets", (52.18,), 300, 1.2),
        ("nnetar", (24.0, 168.0), 900, 1.5),
    ],
)
def test_several_and_fractional_seasons_are_followed(name, seasons, length, tolerance):
    truth = waves(np.arange(length + 60), seasons)
    y = truth[:length] + np.random.default_rng(0).normal(size=length)
    assert np.abs(resolve_member(name).forecast(y, seasons, 60, 0).mean - truth[length:]).mean() < tolerance


def test_tbats_takes_logarithms_of_steady_growth_and_models_correlated_errors():
    generator, steps = np.random.default_rng(0), np.arange(300)
    growth = np.exp(0.02 * steps + generator.normal(0, 0.05, 300))
    assert Tbats().forecast(growth, (), 1, 0).description.startswith(("TBATS(0,", "TBATS(0.0"))
    ringing = 50 + lfilter([1], [1, 0.8], generator.normal(size=300))
    assert Tbats().forecast(ringing, (), 1, 0).residuals.std() < 1.1
    assert Tbats(arma_errors=False).forecast(ringing, (), 1, 0).residuals.std() > 1.4


def test_nnetar_learns_a_nonlinear_map_that_no_linear_model_can():
    y = [0.3]
    for _ in range(200):
        y.append(3.9 * y[-1] * (1 - y[-1]))
    forecast = Nnetar(lags=1, hidden_units=4).forecast(np.array(y[:-1]), (), 1, 0)
    assert forecast.mean[0] == pytest.approx(y[-1], abs=0.02)
    assert forecast.residuals.std() < 0.1 * Arima().forecast(np.array(y), (), 1, 0).residuals.std()


@pytest.mark.parametrize("name", ["ets", "arima", "tbats", "nnetar", "stlm_ar"])
def test_a_costly_member_reads_only_the_recent_window(name):
    y = local_level(noise(3 * WINDOW, 0))
    whole, end = (resolve_member(name).forecast(part, (4.0,), 3, 0).mean for part in (y, y[-WINDOW:]))
    np.testing.assert_array_equal(whole, end)
