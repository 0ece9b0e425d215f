"""One series' level, trend and patterns, in a planner's words."""

import calendar
from collections.abc import Iterator, Sequence

import numpy as np

from chordcast.arrays import IntArray, Json, main_season
from chordcast.explain.report.selection import rounded
from chordcast.explain.report.words import amount, change, period_word
from chordcast.periods import day_numbers, weekdays
from chordcast.preparation.shape import effective_count
from chordcast.series import DAY, YEAR_DAYS, Series

_STEADY = 0.03
_LEAST_SWING, _LEAST_EVIDENCE = 0.04, 4.0
_CYCLES_SEEN, _YEARS_SEEN, _FEWEST_CYCLES = 26, 4, 1.5
_MOST_PHASES = 24


def level_and_trend(series: Series) -> list[str]:
    """Of a series without its drivers' effects and the points that were set aside."""
    days, unit = series.period_days or 0, period_word(series)
    year = round(YEAR_DAYS / days) if days else 0
    span = round((28 if days < 2 else 56) / days) if 0 < days < 10 else max(main_season(series.seasons), 3)
    span = min(span if days >= 0.9 or not days else span // 4, len(series))
    recent = series.known[-span:]
    if np.isnan(recent).all():
        return []
    level = float(np.nanmean(recent))
    said = [f"Over the last {span:,} {unit}s it averaged {amount(level)} {'an' if unit == 'hour' else 'a'} {unit}."]
    back = year if year > 1 and len(series) >= year + span else span
    earlier = series.known[-back - span : -back]
    if len(earlier) == span and np.mean(~np.isnan(earlier)) > 0.3:
        before = float(np.nanmean(earlier))
        when = "a year earlier" if back == year else f"in the {span:,} {unit}s before"
        if abs(level - before) <= _STEADY * abs(before):
            said.append(f"That is about the same as {when}.")
        else:
            said.append(f"That is {change(level, before)} than {when}.")
    return said


def patterns(series: Series) -> Iterator[Json]:
    """Each cycle that is plain in the history: its `title`, a `sentence`, and `bars` of each phase against the mean."""
    from chordcast.numerics.medians import key_means, running_mean

    is_ratio, rest = not (series.known < 0).any(), series.known.copy()
    for title, phases, names, width, most_cycles in _cycles(series):
        y, phases = rest[-most_cycles * width :], phases[: len(series)][-most_cycles * width :].astype(np.int64)
        if np.count_nonzero(~np.isnan(y)) < _FEWEST_CYCLES * width:
            continue
        swings = y - running_mean(y, width)
        means, counts = key_means(phases, swings, len(names))
        noise, seen = swings - means[phases], counts > 0
        evidence = (
            np.nanmean(means[phases] ** 2) * effective_count(noise)[0] / seen.sum() / (np.nanmean(noise**2) + 1e-300)
        )
        size = float(np.nanmean(y if is_ratio else np.abs(y - np.nanmean(y))))
        if evidence < _LEAST_EVIDENCE or not np.ptp(means[seen]) > _LEAST_SWING * size:
            continue
        y -= means[phases]  # A longer cycle shows better without this one.
        values = np.maximum(means / size, -1) if is_ratio else means
        high, low = (int(pick(np.where(seen, means, np.nan))) for pick in (np.nanargmax, np.nanargmin))
        ends = [
            f"{names[place]} ({values[place]:+.0%})" if is_ratio else f"{names[place]} ({amount(values[place], True)})"
            for place in (high, low)
        ]
        bars = [[name, rounded(value, 2)] for name, value, keep in zip(names, values, seen, strict=True) if keep]
        yield {
            "title": title,
            "sentence": f"{title}, it is highest {_at(names)} {ends[0]} and lowest {_at(names)} {ends[1]}.",
            "bars": bars,
            "kind": "change" if is_ratio else "number",
        }


def _at(names: Sequence[str]) -> str:
    return "on" if names[0] == calendar.day_name[0] else "at" if ":" in names[0] else "in"


def _cycles(series: Series) -> Iterator[tuple[str, IntArray, list[str], int, int]]:
    """The title, each period's phase, the phases' names, the cycle's length in periods, and the cycles to read."""
    times, days, season = series.times, series.period_days or 0, main_season(series.seasons)
    if times is None or not days:
        if 1 < season <= _MOST_PHASES:
            names = [f"period {place + 1}" for place in range(season)]
            yield f"Through each {season} periods from its first", series.places % season, names, season, _CYCLES_SEEN
        return
    if days < 0.9 and np.diff(times).min() < DAY:
        hours = ((times - times.astype("datetime64[D]")) / DAY * 24).astype(int)
        yield "Through the day", hours, [f"{hour:02}:00" for hour in range(24)], round(1 / days), 2 * _CYCLES_SEEN
    if days < 2:
        yield "Through the week", weekdays(day_numbers(times)), list(calendar.day_name), round(7 / days), _CYCLES_SEEN
    months = times.astype("datetime64[M]").astype(int) % 12
    if days < 40:
        yield "Through the year", months, list(calendar.month_name)[1:], round(YEAR_DAYS / days), _YEARS_SEEN
    elif days < 100:
        yield "Through the year", months // 3, [f"Q{quarter}" for quarter in range(1, 5)], 4, 2 * _YEARS_SEEN
