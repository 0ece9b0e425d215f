"""Opening what a review is given: forecasts, actuals, their history, and a forecast to compare."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chordcast.data.calendar import Calendar
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.data.side.matching import Spellings
from chordcast.data.source import Source
from chordcast.errors import DataError, OptionError
from chordcast.hierarchy.aggregation import Aggregation
from chordcast.hierarchy.structure import Structure
from chordcast.pipeline.hierarchy_input import reading_for
from chordcast.pipeline.results import Result
from chordcast.reviewing.forecast_table import FORECAST, ForecastTable, NotForecasts, read_forecasts
from chordcast.reviewing.matching import Matcher
from chordcast.reviewing.nights import Nights, gather

READING_OPTIONS = tuple(each.name for each in fields(ReadOptions) if each.metadata["section"] == "Reading")
# A review fills no gap, and forecasts nothing.
_BESIDE_THE_POINT = re.compile("--origin|--covariates|--static|straight lines|the origin")


def forecast_tables(given: list[Any], options: ReadOptions, scenario: str | None, compare: Any) -> list[ForecastTable]:
    if not given:
        raise OptionError("There are no forecasts to review. Give a table of them, or a list with one for each night.")
    column = compare if isinstance(compare, str) else None
    names = ["the forecasts"] if len(given) == 1 else [f"forecasts {number + 1}" for number in range(len(given))]
    tables = (each.forecasts if isinstance(each, Result) else each for each in given)
    return [read_forecasts(table, options, name, scenario, column) for table, name in zip(tables, names, strict=True)]


@contextmanager
def open_actuals(
    data: Any, options: ReadOptions, forecasts: ForecastTable, structure: Structure | None
) -> Iterator[Source]:
    """With a hierarchy's totals. One morning's actuals don't show how long a period is, so the forecasts are asked."""
    options = reading_for(structure, options) if structure else options
    with ExitStack() as stack:
        source = stack.enter_context(read_source(data, options, runs_to_end=bool(structure)))
        is_repeatable = data != "-" if isinstance(data, str) else not hasattr(type(data), "read")
        if source.info.longest == 1 and not options.freq and not source.info.counted and is_repeatable:
            options = replace(options, freq=forecasts.frequency())
            source = stack.enter_context(read_source(data, options, runs_to_end=bool(structure)))
        yield Aggregation.of(source, structure, 0, None).source() if structure else source


def open_history(
    data: Any, given: list[Any], options: ReadOptions, forecasts: ForecastTable, structure: Structure | None
) -> AbstractContextManager[Source | None]:
    """As given, or else the input of the last Result among the forecasts."""
    if data is not None:
        is_database = isinstance(data, str) and "://" in data and not Path(data).suffix
        return open_actuals(
            data, options if is_database else replace(options, table=None, query=None), forecasts, structure
        )
    outputs = [each.output for each in given if isinstance(each, Result)]
    return nullcontext(Source(outputs[-1].spec.info, outputs[-1].chunks) if outputs else None)


def reading_notes(source: Source) -> list[str]:
    return [f"Actuals: {note}" for note in source.info.notes if not _BESIDE_THE_POINT.search(note)]


def compared(data: Any, options: ReadOptions, nights: Nights, calendar: Calendar) -> pd.Series:
    """Another's forecast for each of the nights' rows: a table like ours, or one in any layout that an input has."""
    if isinstance(data, str) and not Path(data).suffix and not Path(data).exists() and "://" not in data:
        raise OptionError(f"--compare {data} names neither a column of the forecasts nor a file. Check its spelling.")
    data, own = data.forecasts if isinstance(data, Result) else data, options.for_side_table()
    try:
        theirs = gather(
            [read_forecasts(data, replace(own, date_format=options.date_format), "the comparison")], calendar
        )
    except NotForecasts:
        with _open_like_actuals(data, options) as source:
            matcher = Matcher(nights)
            matcher.read_actuals(source)
            return matcher.rows["y"]
    return _as_of_each_night(theirs, nights)


def _open_like_actuals(data: Any, options: ReadOptions) -> Source:
    """With as many of the actuals' options as fit."""
    own = replace(options.for_side_table(), timezone=options.timezone, freq=options.freq, aggregate=options.aggregate)
    columns = {"id_col": options.id_col, "time_col": options.time_col, "date_format": options.date_format}
    try:
        return read_source(data, replace(own, **columns))
    except (DataError, OptionError):
        if not any(columns.values()):
            raise
    return read_source(data, own)


def _as_of_each_night(theirs: Nights, ours: Nights) -> pd.Series:
    """Their latest forecast whose origin is no later than ours. One without an origin holds for every night."""
    codes = np.array([-1 if code is None else code for code in map(Spellings(ours.ids).find, theirs.ids)], np.int32)
    left = ours.rows[["series", "stamp"]].assign(moment=_moments(ours), row=ours.rows.index)
    right = theirs.rows[["stamp", FORECAST]].assign(series=codes[theirs.rows["series"]], moment=_moments(theirs))
    if len(theirs.names) == 1:
        right["moment"] = np.iinfo(np.int64).min
    joined = pd.merge_asof(left.sort_values("moment"), right.sort_values("moment"), on="moment", by=["series", "stamp"])
    return joined.set_index("row")[FORECAST].sort_index()


def _moments(nights: Nights) -> pd.Series:
    rows = nights.rows
    return np.minimum(rows["origin"], rows.groupby(["series", "night"])["stamp"].transform("first") - 1)


def comparison_name(compare: Any, is_column: bool) -> str:
    is_file = isinstance(compare, str | os.PathLike) and not is_column and "://" not in str(compare)
    name = compare if is_column else Path(compare).name.partition(".")[0] if is_file else ""
    return name if name and name not in (FORECAST, "snaive") else "compared"
