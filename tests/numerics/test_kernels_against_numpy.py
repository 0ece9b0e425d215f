import numpy as np
import pandas as pd
import pytest

from chordcast.numerics.local_means import less_local_mean
from chordcast.numerics.medians import moments, phase_medians, running_median
from chordcast.numerics.ridge import solve_ridge


def with_ties_and_gaps(length):
    random = np.random.default_rng(length)
    return np.where(random.random(length) < 0.1, np.nan, random.integers(0, 20, length))


@pytest.mark.parametrize("length", [1, 5, 300])
@pytest.mark.parametrize("half", [0, 3, 35, 92])
def test_a_running_median_skips_gaps_and_narrows_at_the_ends(length, half):
    x = with_ties_and_gaps(length)
    wanted = pd.Series(x).rolling(2 * half + 1, min_periods=1, center=True).median()
    np.testing.assert_array_equal(running_median(x, half), wanted)


def test_a_phases_median_is_of_the_three_cycles_on_each_side():
    x = with_ties_and_gaps(300)
    wanted = np.median([np.roll(x, 7 * cycles) for cycles in (-3, -2, -1, 1, 2, 3)], axis=0)[21:-21]
    whole = ~np.isnan(wanted)
    np.testing.assert_array_equal(phase_medians(x, 7.0, 6)[21:-21][whole], wanted[whole])


def test_moments_skip_gaps():
    x = with_ties_and_gaps(300)
    away = np.nan_to_num(x - np.nanmean(x))
    assert moments(x) == pytest.approx((np.isfinite(x).sum(), np.nanmean(x), away @ away, away[1:] @ away[:-1]))


@pytest.mark.parametrize(("stride", "first", "last"), [(1, -3, 3), (7, -2, 2), (1, -9, -4), (60, -1, 1)])
def test_a_local_mean_is_taken_out_of_every_column(stride, first, last):
    random = np.random.default_rng(0)
    table, weights = random.normal(size=(50, 5)), random.random(50) * (np.arange(50) < 40)
    strides = (np.arange(50) - np.arange(50)[:, None]) / stride
    near = weights * ((strides % 1 == 0) & (first <= strides) & (strides <= last))
    totals = near.sum(axis=1, keepdims=True)
    wanted = (table - near @ table / np.maximum(totals, 1e-9)) * (totals > 0)
    np.testing.assert_allclose(less_local_mean(table, weights, stride, first, last), wanted, atol=1e-9)


def test_a_ridge_is_solved_even_where_columns_repeat():
    random = np.random.default_rng(0)
    x, ridge, targets = np.tile(random.normal(size=(30, 6)), 2), random.uniform(0.1, 2, 12), random.normal(size=(3, 12))
    wanted = np.linalg.solve(x.T @ x + np.diag(ridge), targets.T).T
    np.testing.assert_allclose(solve_ridge(x.T @ x, ridge, targets), wanted, atol=1e-9)
