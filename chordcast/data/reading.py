"""The one way in: anything that a user may hand over becomes a validated Source."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from chordcast.arrays import Seasons
from chordcast.data.bundled import PREFIX, load_bundled
from chordcast.data.calendar import Calendar
from chordcast.data.cells.opening import input_name, open_table
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.frequency import Frequency, default_seasons, frequency_name, parse_frequency
from chordcast.data.grids.inference import infer_count, infer_grid, named_grid
from chordcast.data.grids.placement import Grid, Rows
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.staging import Staging
from chordcast.data.parsing.zones import Clock, choose_clock
from chordcast.data.series.assembly import Assembler
from chordcast.data.series.calendar_checks import time_text
from chordcast.data.series.season_test import USUAL_SEASONS, SeasonTest
from chordcast.data.series.sorting import Buckets
from chordcast.data.source import Source, SourceInfo
from chordcast.data.spellings.written_times import Times
from chordcast.data.spool import Scratch
from chordcast.data.tidy.asides import without_blank_rows, without_lone_labels
from chordcast.data.tidy.layout import find_layout
from chordcast.errors import DataError

_SHELF = "collections"


def read_source(data: Any, options: ReadOptions | None = None, withhold: int = 0) -> Source:
    """Read and validate a path, "-", "dataset:NAME", a frame, a Collection or a Source.

    `withhold` is how many of each series' last points a backtest will score, which mustn't sway the season test.
    """
    options = options or ReadOptions()
    frequency = None if options.freq is None else parse_frequency(options.freq)
    if isinstance(data, Source):
        return Source(data.info, data.batches)  # closing it stays its owner's job
    if isinstance(data, Collection):
        return _from_collection(data, "the collection", frequency_name(data.calendar), options, frequency)
    if isinstance(data, str) and data.startswith(PREFIX):
        name = data.removeprefix(PREFIX).strip().lower()
        collection, kind = load_bundled(name)[0], name.partition("-")[2]
        return _from_collection(collection, data, None if kind == "other" else kind, options, frequency, name)
    scratch = Scratch()
    try:
        return _from_table(data, options, frequency, withhold, scratch)
    except BaseException:
        scratch.close()
        raise


def _from_collection(
    collection: Collection,
    name: str,
    freq: str | None,
    options: ReadOptions,
    frequency: Frequency | None,
    dataset: str | None = None,
) -> Source:
    if len(collection) == 0:
        raise DataError(f"{name} has no series. Give at least one.")
    seasons = collection.seasons
    if frequency is not None and collection.calendar.kind == "count":
        freq, seasons = frequency_name(frequency.calendar), default_seasons(frequency.calendar)
    seasons = seasons if options.season_length is None else options.season_length
    notes = (f"Read {counted(len(collection), 'series')}{f', {freq}' if freq else ''}, with {_season_text(seasons)}.",)
    info = SourceInfo(
        name, len(collection), len(collection.values), int(collection.lengths.max()), freq, seasons, notes, dataset
    )
    return Source(info, lambda: [replace(collection, seasons=seasons)])


def _from_table(
    data: Any, options: ReadOptions, frequency: Frequency | None, withhold: int, scratch: Scratch
) -> Source:
    named = frequency.calendar if frequency else None
    staging, notes = _stage(data, options, named, scratch)
    distinct = staging.times.decide()
    declared = getattr(staging.times.arrow_type, "tz", None) or (
        "UTC" if options.timezone and "unix" in staging.times.reading else None
    )
    clock = Clock() if staging.times.is_count else choose_clock(distinct, declared, options.timezone, named)
    buckets = Buckets(staging, clock, scratch)
    buckets.fill()
    grid = _choose_grid(staging, buckets.sample(), distinct, clock, frequency)
    calendar = named or (
        Calendar("months", 12) if staging.times.reading == "years" and staging.times.is_count else grid.calendar
    )
    season_test = SeasonTest(withhold) if calendar.kind == "count" and options.season_length is None else None
    assembler = Assembler(staging, grid, options, buckets.latest)
    tally = _store(assembler.collections(buckets.drain()), len(staging.ids), season_test, scratch)
    if tally.series == 0:
        raise DataError(f"{staging.name} has no values: every one is empty. Choose another column with --value-col.")
    seasons, season_note = _choose_seasons(calendar, options, season_test, tally)
    notes += [*staging.notes, *staging.times.notes, *clock.notes, *staging.numbers.notes(), *buckets.notes]
    notes += [season_note, *assembler.notes()]
    empty = (code for code in np.flatnonzero(~tally.found).tolist() if code not in buckets.merged)
    problems = tuple((staging.ids[code], "every value is missing") for code in empty)
    notes += [f"{counted(len(problems), 'more series')} had no value at all."] * bool(problems)
    info = SourceInfo(
        staging.name,
        tally.series,
        tally.points,
        tally.longest,
        frequency_name(calendar),
        seasons,
        tuple(notes),
        None,
        problems,
    )
    return Source(info, _stored_batches(scratch, seasons), scratch.close)


def _stage(data: Any, options: ReadOptions, named: Calendar | None, scratch: Scratch) -> tuple[Staging, list[str]]:
    name, table = input_name(data), open_table(data, options, scratch)
    blocks = (block for block in map(without_blank_rows, table.blocks) if len(block.rows))
    nothing = DataError(
        f"{name} is empty: it has no rows of data. It needs a row for each observation, as in unique_id,ds,y."
    )
    first = next(blocks, None)
    if first is None:
        raise nothing
    layout = find_layout(name, table.names, without_lone_labels(first), options)
    staging = Staging(name, table, layout, options, named, scratch)
    staging.read(itertools.chain([first], blocks))
    if not staging.ids:
        raise nothing
    return staging, [*table.notes, layout.describe()]


def _choose_grid(staging: Staging, sample: Rows, distinct: Times, clock: Clock, frequency: Frequency | None) -> Grid:
    if staging.times.is_count:
        return infer_count(sample)
    stamps = np.unique(clock.stamps(distinct)[0][distinct.valid])
    if frequency is None and staging.times.reading == "years" and len(stamps) == 1:
        frequency = parse_frequency("yearly")
    grid = named_grid(frequency, sample) if frequency else infer_grid(sample, stamps)
    if grid is None:
        shown = ", ".join(time_text(Calendar("fixed"), stamp) for stamp in sample.stamps[:3])
        raise DataError(
            f"{staging.name}: the times are irregular ({shown}, ...), as those of transactions are. "
            "Give --freq with --aggregate to gather them into periods, as in --freq daily --aggregate sum."
        )
    unit = "ns" if getattr(staging.times.arrow_type, "unit", None) == "ns" else "us"
    return replace(grid, calendar=replace(grid.calendar, zone=clock.zone, wall_clock=clock.wall_clock, unit=unit))


@dataclass
class _Tally:
    found: np.ndarray = field(repr=False)
    series: int = 0
    points: int = 0
    longest: int = 0


def _store(collections: Iterable[Collection], count: int, season_test: SeasonTest | None, scratch: Scratch) -> _Tally:
    tally = _Tally(np.zeros(count, dtype=bool))
    for collection in collections:
        scratch.put(_SHELF, collection.to_bytes())
        tally.found[collection.positions] = True
        tally.series += len(collection)
        tally.points += len(collection.values)
        tally.longest = max(tally.longest, int(collection.lengths.max()))
        if season_test:
            season_test.show(collection)
    return tally


def _stored_batches(scratch: Scratch, seasons: Seasons) -> Callable[[], Iterator[Collection]]:
    return lambda: (replace(Collection.from_bytes(stored), seasons=seasons) for stored in scratch.read(_SHELF))


def _choose_seasons(
    calendar: Calendar, options: ReadOptions, season_test: SeasonTest | None, tally: _Tally
) -> tuple[Seasons, str]:
    read = f"Read {counted(tally.series, 'series')}"
    if season_test:
        seasons, tested = season_test.choose(), ", ".join(map(str, USUAL_SEASONS))
        return seasons, (
            f"{read} without dates. A test of the usual seasons ({tested}) found {_season_text(seasons)}. "
            "--season-length or --freq overrides this."
        )
    seasons = default_seasons(calendar) if options.season_length is None else options.season_length
    if calendar.kind == "count":
        return seasons, f"{read} without dates, with {_season_text(seasons)}."
    origin = "as given" if options.freq else "inferred from the dates"
    if not options.freq and tally.longest == 1:
        origin = "a guess, since no series has two dates; --freq overrides it"
    return seasons, f"{read}, {frequency_name(calendar)} ({origin}), with {_season_text(seasons)}."


def _season_text(seasons: Seasons) -> str:
    lengths = " and ".join(f"{length:g}" for length in seasons)
    return "no season" if not seasons else f"a season of {lengths}" if len(seasons) == 1 else f"seasons of {lengths}"
