"""What is settled once for the whole table: its calendar, its origin and its seasons."""

from dataclasses import replace
from typing import Any

import numpy as np

from chordcast.arrays import Seasons
from chordcast.data.calendar import DAY, HOUR, SECOND, Calendar
from chordcast.data.faults import counted
from chordcast.data.frequency import Frequency, cycle_text, default_seasons, frequency_name, parse_frequency
from chordcast.data.grids.inference import grid_despite_strays, infer_count, named_grid
from chordcast.data.grids.placement import Grid, Rows
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.parsing.zones import instants
from chordcast.data.season_test import USUAL_SEASONS, SeasonTest
from chordcast.data.series.calendar_checks import time_text
from chordcast.data.spellings.spans import parse_span
from chordcast.errors import DataError


def choose_grid(table: ParsedTable, sample: Rows, frequency: Frequency | None) -> Grid:
    if table.times.is_count:
        return infer_count(sample)
    if frequency is None and table.times.reading == "years" and len(table.distinct_stamps) == 1:
        frequency = parse_frequency("yearly")
    spelled = table.times.spelling.calendar if table.times.spelling else None
    if frequency:
        grid: Grid | None = named_grid(frequency, sample)
    else:
        grid = Grid(spelled, month_rule=1) if spelled else grid_despite_strays(sample, table.distinct_stamps)
    if grid is None:
        shown = ", ".join(
            time_text(Calendar("fixed", elapsed=table.times.reading == "elapsed"), stamp) for stamp in sample.stamps[:3]
        )
        remedy = table.tidy.layout.advice.for_order_lines() or (
            f"To gather them into periods, give {_gathering(sample)}."
        )
        raise DataError(f"{table.name}: the times are irregular ({shown}, ...). {remedy}")
    unit, clock, elapsed = getattr(table.times.arrow_type, "unit", "us"), table.clock, table.times.reading == "elapsed"
    unit = "us" if unit != "ns" and grid.calendar.kind == "fixed" and grid.calendar.step % SECOND else unit
    calendar = replace(grid.calendar, zone=clock.zone, wall_clock=clock.wall_clock, unit=unit, elapsed=elapsed)
    return replace(grid, calendar=calendar)


def _gathering(sample: Rows) -> str:
    """Options that suit these rows: a period that leaves several of them, and a mean if they are readings."""
    steps = np.diff(sample.stamps)[sample.continues]
    span, usual = int(np.ptp(sample.stamps)), float(np.median(steps[steps > 0]))
    freq = "monthly" if usual > 7 * DAY else "weekly" if usual > DAY else "daily" if span > DAY else "hourly"
    freq = "1min" if span < 2 * HOUR else freq
    values = sample.values[~np.isnan(sample.values)]
    # Readings wander, where one sale says nothing of the next.
    are_readings = len(values) > 10 and np.abs(np.diff(values)).mean() < 0.6 * np.abs(values - values.mean()).mean()
    return f"--freq {freq} --aggregate {'mean' if are_readings else 'sum'}"


def origin_stamp(origin: Any, latest: int, table: ParsedTable, grid: Grid) -> int:
    """The last time that any history may hold. `latest` is the last that has a value."""
    calendar = grid.calendar
    if origin in (None, "latest"):
        if grid.bins is None:
            return latest
        # Rows without a value may fill the rest of the last period.
        end = grid.bins.start_of(grid.bins.period_of(np.array([latest])) + 1)[0]
        return int(table.distinct_stamps[table.distinct_stamps < end].max(initial=latest))
    span = parse_span(origin, "--origin", calendar.kind == "count", calendar.zone, table.times.order)
    ends = np.array([span.first, span.last])
    first, last = (
        instants(ends, calendar.zone, "latest") if calendar.zone and not calendar.wall_clock else ends
    ).tolist()
    if grid.bins is None:
        return int(last)
    # The origin names a period by its date. Only one that falls inside a period cuts its rows short.
    period = grid.bins.period_of(np.array([last]))
    date = int(calendar.stamps(period, np.array([grid.bins.phase]))[0])
    if date < max(first, last - DAY + 1):
        return int(last)
    return int(grid.bins.start_of(period + (date <= last))[0]) - 1


def choose_seasons(
    calendar: Calendar, options: ReadOptions, is_given: bool, season_test: SeasonTest | None, series: int, longest: int
) -> tuple[Seasons, str]:
    read = f"Read {counted(series, 'series')}"
    if season_test:
        seasons, tested = season_test.choose(), ", ".join(map(str, USUAL_SEASONS))
        return seasons, (
            f"{read} without dates. A test of the usual seasons ({tested}) found {season_text(seasons)}. "
            "--season-length or --freq overrides this."
        )
    seasons = default_seasons(calendar) if options.season_length is None else options.season_length
    if calendar.kind == "count":
        return seasons, f"{read} without dates, with {season_text(seasons)}."
    origin = "as given" if options.freq else "from its format" if is_given else "inferred from the dates"
    if calendar.kind == "weekday_cycle":
        origin = cycle_text(calendar)
    elif not is_given and longest == 1:
        origin = "a guess, since no series has two dates; --freq overrides it"
    return seasons, f"{read}, {frequency_name(calendar)} ({origin}), with {season_text(seasons)}."


def season_text(seasons: Seasons) -> str:
    lengths = " and ".join(f"{length:g}" for length in seasons)
    return "no season" if not seasons else f"a season of {lengths}" if len(seasons) == 1 else f"seasons of {lengths}"
