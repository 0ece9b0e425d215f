"""Where each period lies in the week, in the year and in a series' life, numbered alike for every series."""

import numpy as np

from chordcast.arrays import IntArray, Seasons, main_season
from chordcast.periods import day_numbers, weekdays
from chordcast.series import DAY, YEAR_DAYS, Series

_FEWEST_POINTS, _FEWEST_WEEKS, _MOST_POINTS = 6, 8, 200
_MOST_SLOTS_A_DAY = 48
_LAUNCH_DAYS, _SHORTEST_LAUNCH, _LONGEST_LAUNCH = 182, 6, 90


def points_to_stand_alone(seasons: Seasons) -> int:
    """A series with fewer is new: two weeks of days, two days of hours, eight weeks, or six months or years."""
    season = main_season(seasons)
    if season in (1, 2, 3, 4, 6, 12, 13):
        return _FEWEST_POINTS
    return _FEWEST_WEEKS if season in (26, 52, 53) else min(2 * season, _MOST_POINTS)


def week_phases(series: Series, days: float) -> tuple[IntArray, int]:
    """And how many there are. `days` is a period's length; there is one phase if it is long, or unknown."""
    if series.times is None or not 0 < days < 2:
        return np.zeros(len(series.scale), dtype=int), 1
    slots = min(max(round(1 / days), 1), _MOST_SLOTS_A_DAY) if days < 0.9 else 1
    slots = max(slots, 24) if slots > 1 else 1  # Opening hours have fewer periods a day than their length suggests.
    within = (series.times - series.times.astype("datetime64[D]")) / DAY
    return weekdays(day_numbers(series.times)) * slots + (within * slots + 1e-9).astype(int), 7 * slots


def year_phases(series: Series, days: float) -> tuple[IntArray, int]:
    if series.times is None or not 0 < days < 200:
        return np.zeros(len(series.scale), dtype=int), 1
    if days > 20:
        count = 4 if days > 60 else 12
        return series.times.astype("datetime64[M]").astype(int) % 12 * count // 12, count
    since_new_year = day_numbers(series.times) - day_numbers(series.times.astype("datetime64[Y]"))
    return (since_new_year * 52 / (YEAR_DAYS + 1)).astype(int), 52


def launch_length(days: float) -> int:
    """The periods in which a new series finds its level."""
    return int(np.clip(_LAUNCH_DAYS / (days or 30), _SHORTEST_LAUNCH, _LONGEST_LAUNCH))


def age_phases(ages: IntArray) -> IntArray:
    """Single periods at first, and then ever longer spans."""
    return np.floor(4 * np.log1p(ages / 3) + 1e-9).astype(int)
