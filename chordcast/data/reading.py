"""The one way in: anything that a user may hand over becomes a validated Source."""

import re
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from chordcast.data.bundled import PREFIX, load_bundled
from chordcast.data.cells.opening import at_hand, input_name, open_table
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.frequency import Frequency, default_seasons, frequency_name, parse_frequency
from chordcast.data.options import ReadOptions, WithBounds
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.series.building import SourceBuilder
from chordcast.data.series.choices import season_text
from chordcast.data.source import Source, SourceInfo
from chordcast.data.spool import Scratch
from chordcast.data.tidy.finding import find_layout
from chordcast.data.tidy.future_layout import future_layout
from chordcast.data.tidy.table import TidyTable
from chordcast.data.trying import with_tried_advice
from chordcast.errors import DataError, OptionError

_LONGEST_TRIAL_SECONDS = 10  # A read that failed later than this isn't repeated to try its advice.


def read_source(
    data: Any,
    options: ReadOptions | None = None,
    withhold: int = 0,
    horizon: int | None = None,
    runs_to_end: bool = False,
) -> Source:
    """Read and validate a path, "-", "dataset:NAME", a frame, a Collection or a Source.

    `withhold` is how many of each series' last points a backtest will score, which mustn't sway the season test.
    With a `horizon`, the future table is read and must cover it. Without one, it isn't looked at.
    With `runs_to_end`, where a period without a row is zero, so are those after a series' last row.
    """
    options = options or ReadOptions()
    frequency = None if options.freq is None else parse_frequency(options.freq)
    if isinstance(data, Source):
        return Source(data.info, data.batches, newcomers=data.newcomers, keys=data.keys)  # its owner closes it
    if isinstance(data, Collection):
        return _from_collection(data, "the collection", frequency_name(data.calendar), options, frequency)
    if isinstance(data, str) and data.startswith(PREFIX):
        name = data.removeprefix(PREFIX).strip().lower()
        collection, kind = load_bundled(name)[0], name.partition("-")[2]
        return _from_collection(collection, data, None if kind == "other" else kind, options, frequency, name)
    name, started = input_name(data), time.monotonic()
    with closing(Scratch()) as copies:
        read = partial(_read_table, at_hand(data, name, copies), name, withhold=withhold, runs_to_end=runs_to_end)
        try:
            return read(options, horizon)
        except DataError as error:
            if time.monotonic() - started > _LONGEST_TRIAL_SECONDS:
                raise
            raise DataError(with_tried_advice(str(error), options, lambda each: read(each, None).close())) from None


def _read_table(
    data: Any, name: str, options: ReadOptions, horizon: int | None, withhold: int, runs_to_end: bool
) -> Source:
    scratch = Scratch()
    try:
        tidy = TidyTable(name, open_table(data, name, options, scratch), partial(find_layout, name, options))
        table, freq = ParsedTable(tidy, options, scratch), options.freq or tidy.raw.freq
        frequency = table.decide_times(parse_frequency(freq) if freq else None)
        future = _parsed_future(table, options, scratch) if options.future is not None and horizon else None
        return SourceBuilder(table, future, options, scratch).build(frequency, withhold, horizon, runs_to_end)
    except BaseException:
        scratch.close()
        raise


def _parsed_future(history: ParsedTable, options: ReadOptions, scratch: Scratch) -> ParsedTable:
    name, own = input_name(options.future, "the future table"), options.for_side_table()
    own = WithBounds(**vars(own), floor=options.bounds.get("floor"), cap=options.bounds.get("cap"))
    raw = open_table(options.future, name, own, scratch, is_side_table=True)
    # Spaces round an id are careless, unless the input's own ids have them.
    raw.padded = raw.padded or not any(re.search(r"(^|/)\s|\s($|/)", one) for one in history.tidy.ids)
    tidy = TidyTable(name, raw, partial(future_layout, name, history.tidy))
    values_as = history.covariates[0].name if tidy.layout.values and history.covariates else None
    return ParsedTable(tidy, own, scratch, values_as)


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
    for option in (
        "covariates",
        "related",
        "static",
        "future",
        "origin",
        "past_covariates",
        "in_stock",
        *options.bounds,
    ):
        if not isinstance(getattr(options, option), float | None):
            raise OptionError(
                f"--{option.replace('_', '-')} is for a table with its own columns and times, and {name} isn't one."
            )
    seasons, is_counted = collection.seasons, collection.calendar.kind == "count"
    if frequency is not None and is_counted:
        freq, seasons = frequency_name(frequency.calendar), default_seasons(frequency.calendar)
    seasons = seasons if options.season_length is None else options.season_length
    notes = (f"Read {counted(len(collection), 'series')}{f', {freq}' if freq else ''}, with {season_text(seasons)}.",)
    sizes = len(collection), len(collection.values), int(collection.lengths.max())
    info = SourceInfo(name, *sizes, freq, seasons, notes, dataset, counted=is_counted, zone=collection.calendar.zone)
    return Source(info, lambda: [replace(collection, seasons=seasons)])
