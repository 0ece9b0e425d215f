"""What happened once is set aside, and what will go on or come back is kept."""

import numpy as np
import pytest
from made_up import attempt, dates, noisy, weekly_wave, yearly_wave

MONTHS = dates(84, "MS", "2016-01-01")
SALES = 1000 * yearly_wave(MONTHS, 0.3)


def changed(places, factor, seed=0):
    y = noisy(SALES, 0.04, seed)
    y[places] *= factor
    return y


@pytest.mark.parametrize(
    ("place", "factor", "reason"),
    [(40, 100, "outlier"), (65, 0.01, "outlier"), (71, 6, "outlier"), (71, 0.3, "partial_period")],
)
def test_one_wild_point_is_set_aside_and_listed(place, factor, reason):
    found = attempt(MONTHS, changed(place, factor), SALES, 12)
    assert found.error < 0.05 and found.repairs == {MONTHS[place]: reason}
    assert np.mean(found["-hi-95"] - found["-lo-95"]) < 450
    (repair,) = found.result.repairs.itertuples()
    assert repair.y == changed(place, factor)[place] and (
        place == 71 or repair.used == pytest.approx(SALES[place], 0.15)
    )
    assert any("set aside 1 point in 1 series" in note for note in found.result.notes)
    assert found.result.history["y"][place] == repair.y


def test_a_shock_that_has_passed_is_not_learned_as_the_season():
    found = attempt(MONTHS, changed(slice(61, 66), 0.35), SALES, 12)
    assert found.error < 0.05 and found.repairs == dict.fromkeys(MONTHS[61:66], "shock")


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_real_shift_of_level_is_followed(factor):
    found = attempt(MONTHS, changed(slice(66, None), factor), factor * SALES, 12)
    assert found.error < 0.07 and not found.repairs


def test_a_peak_that_recurs_is_kept():
    peaks = np.where(MONTHS.month == 12, 5, 1)
    found = attempt(MONTHS, noisy(SALES * peaks, 0.04), SALES * peaks, 12)
    assert found.error < 0.05 and not found.repairs


def test_an_unfinished_last_day_does_not_lower_the_weeks_ahead():
    times = dates(228, "D")
    sales = 500 * weekly_wave(times)
    y = noisy(sales, 0.05)
    y[199] *= 0.2
    found = attempt(times, y, sales, 28)
    assert found.error < 0.04 and found.repairs == {times[199]: "partial_period"}


@pytest.mark.parametrize("options", [{"repair": "none"}, {"method": "ets"}])
def test_repairs_can_be_turned_off_and_a_named_member_sees_the_data_as_given(options):
    found = attempt(MONTHS, changed(71, 6), SALES, 12, **options)
    assert not found.repairs and found.error > 1.5 * attempt(MONTHS, changed(71, 6), SALES, 12).error
