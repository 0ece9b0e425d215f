"""How a table is read, without forecasting it."""

import os
import shlex
import textwrap
from dataclasses import dataclass, field, fields
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from chordcast.data.faults import counted, listed
from chordcast.data.options import ReadOptions, checked_keywords
from chordcast.data.raw_table import as_text
from chordcast.data.reading import read_source
from chordcast.data.remote.addresses import is_database, shown
from chordcast.data.series.calendar_checks import time_text
from chordcast.data.series.choices import season_text
from chordcast.data.source import Source

if TYPE_CHECKING:
    import pandas as pd

_HORIZONS = {"yearly": 5, "quarterly": 8, "monthly": 12, "weekly": 13, "daily": 28, "business": 20}
_FIRST_ROWS, _WIDTH, _LABEL_WIDTH = 5, 80, 18


@dataclass(frozen=True, repr=False)
class Inspection:
    """What `chordcast inspect` prints. `columns` lists the table's columns under their jobs."""

    columns: dict[str, list[str]]
    freq: str | None
    seasons: tuple[float, ...]
    first: str
    last: str
    series: int
    shortest: int
    longest: int
    points: int
    filled: int
    ending_early: int
    notes: tuple[str, ...]
    command: str
    _head: pa.Table = field(compare=False)

    @property
    def head(self) -> "pd.DataFrame":
        """The first rows, as they were read."""
        return self._head.to_pandas()

    def __repr__(self) -> str:
        lengths = f"{self.shortest:,} to " * (self.shortest < self.longest) + counted(self.longest, "point")
        gaps = f"{self.filled:,} of {counted(self.points, 'period')} filled" if self.filled else "none interpolated"
        facts = {job.capitalize(): listed(names, 6) for job, names in self.columns.items() if names}
        facts |= {
            "Possible drivers": listed(self.columns.get("possible drivers", []), 6) or "none among the other columns",
            "Frequency": f"{self.freq or 'numbered periods'}, with {season_text(self.seasons)}",
            "Span": f"{self.first} to {self.last}",
            "Series": f"{self.series:,}, of {lengths}" + f"; {self.ending_early:,} end early" * bool(self.ending_early),
            "Gaps": gaps,
        }
        lines = [_wrapped(text, f"{label:<{_LABEL_WIDTH}}") for label, text in facts.items()]
        lines += ["", *self._first_rows(), "", *(_wrapped(note, "- ") for note in self.notes)]
        return "\n".join([*lines, "", "Next:", f"  {self.command}"])

    def _first_rows(self) -> list[str]:
        columns = [
            [name, *(repr(cell)[1:-1][:40] for cell in as_text(column.combine_chunks(), local=True).to_pylist())]
            for name, column in zip(self._head.column_names, self._head.columns, strict=True)
        ]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def _wrapped(text: str, label: str) -> str:
    indent = " " * len(label)
    return textwrap.fill(
        text, _WIDTH, initial_indent=label, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def inspect(data: Any, **options: Any) -> Inspection:
    """Show how a table is read, and raise the InputError that `forecast` would.

    Parameters
    ----------
    data : DataFrame, path or URL
        The table. The options are those for reading, as `forecast` takes them.

    Returns
    -------
    Inspection
        Its columns, frequency, span, series, gaps, first rows and possible drivers.

    Examples
    --------
    >>> import chordcast
    >>> chordcast.inspect("dataset:tourism-quarterly").series
    427
    """
    reading = ReadOptions(**checked_keywords("inspect", options))
    with read_source(data, reading) as source:
        return _inspection(source, data, reading)


def _inspection(source: Source, data: Any, reading: ReadOptions) -> Inspection:
    info, head = source.info, next(source.batches()).take([0])
    firsts, shortest, filled, ends = [], info.longest, 0, []
    for batch in source.batches():
        firsts.append(batch.calendar.stamps(batch.starts, batch.phases).min())
        last_periods = batch.starts + batch.lengths - 1
        ends.append([batch.calendar.stamps(last_periods + ahead, batch.phases) for ahead in (0, 1)])
        shortest = min(shortest, int(batch.lengths.min()))
        filled += 0 if batch.observed is None else int(np.count_nonzero(~batch.observed))
    lasts, following = np.concatenate(ends, axis=1)
    season = round(info.seasons[0]) if info.seasons else 6
    horizon = max(min(_HORIZONS.get(info.freq or "", season), info.longest // 2), 1)
    return Inspection(
        source.columns,
        info.freq,
        info.seasons,
        time_text(head.calendar, min(firsts)),
        time_text(head.calendar, lasts.max()),
        info.series_count,
        shortest,
        info.longest,
        info.point_count,
        filled,
        int(np.count_nonzero(following <= lasts.max())),
        info.notes,
        _command(data, reading, horizon),
        head.to_table().slice(0, _FIRST_ROWS),
    )


def _command(data: Any, reading: ReadOptions, horizon: int) -> str:
    given = {one.name: value for one in fields(reading) if (value := getattr(reading, one.name)) is not None}
    if not _is_named(data):
        keywords = [f"{name}={'future' if name == 'future' else repr(value)}" for name, value in given.items()]
        return f"chordcast.forecast({', '.join(['data', f'horizon={horizon}', *keywords])})"
    words = ["chordcast", "forecast", "./" * shown(data).startswith("-") * (data != "-") + shown(data)]
    for name, value in given.items():
        text = shown(value) if _is_named(value) else "FILE" if name == "future" else str(value)
        if isinstance(value, tuple):
            joint = ";" if name == "na_values" and any("," in code for code in value) else ","
            text = joint.join(map(str, value or (1,))) + joint * (joint == ";")
        flag = f"--{name.replace('_', '-')}"
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return shlex.join([*words, "--horizon", str(horizon), "--output", "forecasts.csv"])


def _is_named(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or is_database(data)
