import numpy as np
import pytest
from statsmodels.regression.linear_model import yule_walker as statsmodels_yule_walker
from statsmodels.tsa.seasonal import STL

from chordcast.numerics.autoregression import burg, yule_walker
from chordcast.numerics.stl import decompose, stl
from chordcast.numerics.unit_roots import KPSS_CRITICAL_5_PERCENT, kpss, phillips_perron


def noise(length):
    return np.random.default_rng(1).normal(size=length)


def ar2(length):
    y = noise(length)
    for time in range(2, length):
        y[time] += 0.6 * y[time - 1] - 0.3 * y[time - 2]
    return y + 5


@pytest.mark.parametrize("length", [25, 61, 300])
def test_stl_equals_statsmodels_with_the_same_settings(length):
    y = noise(length).cumsum()
    jumps = {"seasonal_jump": 2, "trend_jump": 3, "low_pass_jump": 2}
    theirs = STL(y, period=12, seasonal=11, trend=21, low_pass=13, seasonal_deg=0, **jumps).fit(inner_iter=2)
    np.testing.assert_allclose(stl(y, 12), [theirs.seasonal, theirs.trend], atol=1e-9)


def test_two_seasons_are_told_apart():
    time = np.arange(1000)
    daily, weekly = np.sin(2 * np.pi * time / 24), 2 * np.cos(2 * np.pi * time / 168)
    y = daily + weekly + 0.01 * time + 0.05 * noise(1000)
    parts = decompose(y, (24.0, 168.0))
    assert np.abs(parts.seasonal - [daily, weekly]).mean() < 0.05
    np.testing.assert_allclose(parts.adjusted + parts.seasonal.sum(axis=0), y)


def test_a_season_seen_only_twice_is_left_out():
    assert decompose(noise(48), (4.0, 24.0)).periods == (4,)


@pytest.mark.parametrize("estimate", [yule_walker, burg])
def test_an_autoregression_is_recovered(estimate):
    y = ar2(5000)
    fit = estimate(y, max_order=3)
    np.testing.assert_allclose(fit.coefficients[:2], [0.6, -0.3], atol=0.04)
    assert (fit.mean, fit.variance, fit.residuals(y).var()) == pytest.approx((5, 1, 1), abs=0.06)


def test_yule_walker_equals_statsmodels():
    y = ar2(200)
    ours = yule_walker(y).coefficients
    np.testing.assert_allclose(ours, statsmodels_yule_walker(y, len(ours), method="mle")[0])


def test_a_constant_has_no_autoregression():
    fit = yule_walker(np.full(20, 3.0))
    assert (len(fit.coefficients), fit.mean, fit.variance) == (0, 3, 0)


def test_unit_root_statistics_tell_a_random_walk_from_noise():
    assert kpss(noise(300)) < KPSS_CRITICAL_5_PERCENT < kpss(noise(300).cumsum())
    assert phillips_perron(noise(300)) < -100 < -14 < phillips_perron(noise(300).cumsum())
