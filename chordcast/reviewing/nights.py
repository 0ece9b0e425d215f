"""The forecasts of one night or of several as one frame, and how much they changed from night to night."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chordcast.arrays import IntArray
from chordcast.data.calendar import Calendar
from chordcast.data.series.calendar_checks import time_text
from chordcast.errors import DataError
from chordcast.evaluation.scores import ratio
from chordcast.reviewing.forecast_table import FORECAST, ForecastTable

NO_ORIGIN = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Nights:
    """`rows` has `series`, `night`, `stamp`, `origin` and the tables' numbers, sorted by the first three.

    `series` is a place in `ids`, and `night` one in `names`, which run from the earliest.
    """

    rows: pd.DataFrame
    ids: list[str]
    names: list[str]

    @property
    def levels(self) -> list[str]:
        return sorted((name.removeprefix("lo-") for name in self.rows.columns if name.startswith("lo-")), key=float)


def gather(tables: Sequence[ForecastTable], calendar: Calendar) -> Nights:
    codes: dict[str, int] = {}
    parts, names = [], list[str]()
    for table in tables:
        ids = table.keys["unique_id"]
        series = np.array([codes.setdefault(name, len(codes)) for name in ids.dictionary.to_pylist()], dtype=np.int32)
        night, origin, its_names = _nights_of(table, calendar)
        keys = {"series": series[ids.indices.to_numpy()], "night": night + len(names)}
        part = pd.DataFrame(keys | {"stamp": table.stamps("ds", calendar), "origin": origin} | table.numbers)
        _check_distinct(table, part, calendar)
        parts.append(part)
        names += its_names
    rows = pd.concat(parts, ignore_index=True)
    # A forecast starts after its origin, so the first periods order nights whose origins aren't known.
    order = rows.groupby("night").agg({"origin": "min", "stamp": "min"}).min(axis=1).sort_values(kind="stable").index
    rows["night"] = np.argsort(order)[rows["night"]].astype(np.int32)
    rows = rows[rows[FORECAST].notna()].sort_values(["series", "night", "stamp"], ignore_index=True)
    if rows.empty:
        raise DataError(f"{tables[0].name} has no forecasts: every one is empty. Check what the forecast wrote.")
    return Nights(rows, list(codes), [names[night] for night in order])


def _nights_of(table: ForecastTable, calendar: Calendar) -> tuple[IntArray, IntArray, list[str]]:
    unknown = np.full(len(table.rows), NO_ORIGIN)
    if "origin" not in table.keys:
        return np.zeros(len(table.rows), dtype=np.int32), unknown, [table.name]
    try:
        origins = table.stamps("origin", calendar)
    except DataError:  # They are names, such as "monday".
        written = table.keys["origin"]
        return written.indices.to_numpy(), unknown, list(map(str, written.dictionary.to_pylist()))
    distinct, nights = np.unique(origins, return_inverse=True)
    return nights, origins, [time_text(calendar, stamp) for stamp in distinct]


def _check_distinct(table: ForecastTable, part: pd.DataFrame, calendar: Calendar) -> None:
    repeated = part.duplicated(["series", "night", "stamp"]).to_numpy()
    if repeated.any():
        place = int(np.argmax(repeated))
        raise DataError(
            f"{table.name}, row {table.rows[place]}: series {table.keys['unique_id'][place].as_py()[:60]!r} has a "
            f"second forecast for {time_text(calendar, part['stamp'].iloc[place])}. Tell several nights' forecasts "
            "apart by a column `origin`, or give each night its own file."
        )


def revisions(nights: Nights) -> pd.DataFrame:
    """Each forecast of a period that an earlier night forecast too: its `series`, `night`, `move`, and `size` then."""
    rows = nights.rows[["series", "night", "stamp", FORECAST]]
    before = rows.groupby(["series", "stamp"], sort=False)[FORECAST].shift() if len(nights.names) > 1 else np.nan
    moves = rows[["series", "night"]].assign(move=rows[FORECAST] - before, size=np.abs(before)).dropna()
    return moves.assign(distance=moves["move"].abs())


def changes(moves: pd.DataFrame, by: str) -> pd.DataFrame:
    """`change` sums the moves either way, and `shift` nets them. Both are shares of the earlier forecasts."""
    groups = moves.groupby(by)
    sums = groups[["move", "distance", "size"]].sum()
    shares = {"change": ratio(sums["distance"], sums["size"]), "shift": ratio(sums["move"], sums["size"])}
    return pd.DataFrame({"points": groups.size(), **shares}, index=sums.index)
