"""What every step of preparation must keep to."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up import dates, noisy, weekly_wave, yearly_wave

from chordcast.preparation.chain import Preparation
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series

AUTO = Preparation(is_automatic=True)
STEPS = {getattr(step, "func", step).__name__: step for step in AUTO.steps()}
HORIZON = 14


def series_of(times, y, seasons):
    local = times.tz_localize(None).to_numpy("datetime64[us]")
    return Series.of("a", np.asarray(y, float)[:-HORIZON], seasons, HORIZON, times=local)


def troubled():
    """Between them, they make every step act."""
    days, months = dates(1100, "D"), dates(70, "MS")
    hours = pd.date_range(end="2023-03-29", periods=600, freq="h", tz="Europe/Berlin")
    shop = noisy(80 * weekly_wave(days) * yearly_wave(days, 0.4) * (days.dayofweek < 6), 0.05)
    shop *= np.where(days.day == 1, 2, 1) * np.where(days.dayofyear == 358, 4, 1)
    shop[400:409], shop[500], shop[600:604], shop[:2] = 0, 4000, np.nan, np.nan
    paused, jumped, late = (noisy(np.full(length, 50.0), 0.05) for length in (200, 70, 70))
    paused[-HORIZON - 5 :], jumped[-HORIZON - 6 :], late[-HORIZON - 1] = 0, jumped[-HORIZON - 6 :] * 3, 500
    counts = np.random.default_rng(0).poisson(0.7, 200) - 3.0 * (np.arange(200) == 90)
    visits = 100 + 10 * np.random.default_rng(1).normal(size=205)
    follower = series_of(days[:200], noisy(visits[:200], 0.01), (7,))
    return [
        replace(follower, leads=visits[5:, None]),
        series_of(days[:200], np.cumsum(noisy(np.full(200, 9.0), 0.5)), (7,)),
        series_of(months, noisy(10.0 * months.days_in_month.to_numpy(), 0.002), (12,)),
        series_of(days, shop, (7, 365.25)),
        *(
            series_of(days[:200], y, (7,))
            for y in (paused, counts, abs(counts), np.minimum(noisy(np.full(200, 99.0), 0.05), 100))
        ),
        *(series_of(months, y, (12,)) for y in (jumped, late, noisy(5 + 3.0 * np.arange(70), 0.001))),
        series_of(months, noisy(90.0 * np.isin(months.month, (4, 5, 6, 7, 8, 9)), 0.1), (12,)),
        series_of(hours, noisy(10 + 5.0 * (hours.hour == 8), 0.02), (24, 168)),
    ]


def undone(change):
    """A plain forecast of the simpler series, as the step gives it back."""
    point = np.full(change.series.horizon, change.series.values[change.series.observed].mean())
    distribution = Distribution(
        point, lambda p: point * (0.5 + p[:, None]), lambda: point * np.linspace(0.5, 1.5, 50)[:, None]
    )
    distribution = change.undo(distribution) if change.undo else distribution
    return np.vstack([distribution.point, distribution.quantiles(np.array([0.1, 0.5, 0.9])), distribution.paths()])


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.parametrize(("freq", "length", "seasons"), [("D", 500, (7,)), ("MS", 70, (12,)), ("YS", 40, ())])
def test_a_series_with_nothing_to_repair_comes_out_as_it_went_in(name, freq, length, seasons):
    for seed in range(5):
        series = series_of(dates(length, freq), noisy(np.full(length, 100.0), 0.1, seed), seasons)
        change = STEPS[name](series)
        assert change is None or (change.series is series and not change.repairs and not change.remarks)


@pytest.mark.parametrize("name", STEPS)
def test_scale_does_not_matter_and_the_horizon_comes_back_whole(name):
    acted = 0
    for series in troubled():
        change, larger = STEPS[name](series), STEPS[name](replace(series, values=series.values * 1024))
        assert (change is None) == (larger is None)
        if change:
            acted += 1
            assert [each.places.tolist() for each in change.repairs] == [e.places.tolist() for e in larger.repairs]
            assert undone(change).shape[1] == HORIZON
            np.testing.assert_allclose(undone(larger), 1024 * undone(change), rtol=1e-6, atol=1e-6)
    assert acted or name in ("borrow_from_similar", "remove_common_weeks")  # which need a collection


def test_the_future_does_not_leak_into_a_cut_series():
    for series in troubled():
        origin = len(series) - HORIZON
        gappy = series.forgetting(np.abs(np.arange(len(series)) - origin) < 3)
        other = replace(gappy, values=np.where(np.arange(len(series)) >= origin, 7e5, gappy.values))
        first, second = (AUTO(each.forgetting(~each.observed).until(origin)).series for each in (gappy, other))
        np.testing.assert_array_equal(first.values, second.values)
