"""What the network doesn't see of a step: its date, its drivers, and the attributes of its series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Json
from chordcast.drivers.covariates import Category, Flag, Number
from chordcast.drivers.effects import Effects
from chordcast.pool.deep.trace import Cycles
from chordcast.series import Series

CALENDAR = 5  # weekday, hour, day of the month, days to its end, day of the year
VIEWS = 9  # of each driver
_MOST_DRIVERS, _MOST_LABELS = 12, 1000
_PROFILE_CYCLES = 7


@dataclass(frozen=True)
class Context:
    drivers: tuple[int, ...]  # the columns that move; -2 and -1 are the scale and the offset that preparation removed
    labels: tuple[tuple[str | None, ...], ...]  # of each attribute, the commonest first

    @classmethod
    def of(cls, sample: Sequence[Series], effects: Effects | None) -> Self:
        """It leaves out the covariates that were given no effect."""
        moves = np.mean([(np.diff(_with_effects(series), axis=0) != 0).any(axis=0) for series in sample], axis=0)
        trusted = effects.trusted if effects else ()
        own = [each.column for each in trusted if isinstance(each, Number | Flag | Category)]
        columns = [column for column in (-2, -1, *own) if moves[column] > 0]
        counts = [Counter(column) for column in zip(*(series.attributes for series in sample), strict=True)]
        labels = [tuple(label for label, _ in count.most_common(_MOST_LABELS)) for count in counts]
        return cls(tuple(columns[:_MOST_DRIVERS]), tuple(labels))

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(tuple(stored["drivers"]), tuple(map(tuple, stored["labels"])))

    def for_regression(self, columns: FloatArray) -> FloatArray:
        """The drivers among `columns`. Dates and attributes are left to the trees."""
        return np.arcsinh(columns[:, CALENDAR + len(self.labels) :])

    def columns(self, series: Series, origins: IntArray, targets: IntArray) -> FloatArray:
        """(rows, CALENDAR + attributes + VIEWS * drivers), for flat `origins` and `targets`."""
        codes = [
            known.index(label) if label in known else -1
            for known, label in zip(self.labels, series.attributes, strict=True)
        ]
        parts = [_calendar(series, targets), np.tile(codes, (len(targets), 1))]
        if self.drivers:
            parts.append(_views(_standardised(series, self.drivers), Cycles.of(series.seasons), origins, targets))
        return np.hstack(parts, dtype=np.float32)


def _calendar(series: Series, targets: IntArray) -> FloatArray:
    if series.times is None:
        return np.zeros((len(targets), CALENDAR))
    times = series.times[targets]
    days, months = times.astype("M8[D]"), times.astype("M8[M]")
    spans = (days - months, (months + 1).astype("M8[D]") - days, days - times.astype("M8[Y]"))
    hours = (times - days) / np.timedelta64(1, "h")
    return np.column_stack([days.astype(np.int64) % 7, hours, *(span.astype(np.int64) for span in spans)])


def _with_effects(series: Series) -> FloatArray:
    return np.column_stack([np.nan_to_num(series.drivers), np.log(series.scale), series.offset])


def _standardised(series: Series, columns: tuple[int, ...]) -> FloatArray:
    """By each driver's own history. Where it is unknown, it is at its mean."""
    drivers = np.column_stack([series.drivers, np.log(series.scale), series.offset])[:, columns]
    past = drivers[: len(series)]
    counts = np.maximum(np.isfinite(past).sum(axis=0), 1)
    centred = np.nan_to_num(drivers - np.nansum(past, axis=0) / counts)
    spread = np.sqrt(np.square(centred[: len(series)]).sum(axis=0) / counts)
    is_constant = spread <= 1e-9 * np.abs(np.nan_to_num(past)).max(axis=0)
    return (centred / np.where(is_constant, np.inf, spread)).clip(-6, 6).astype(np.float32)


def _views(drivers: FloatArray, cycles: Cycles, origins: IntArray, targets: IntArray) -> FloatArray:
    """Each driver at the target, and how far that is from what the network saw at the points that it leans on."""
    short, long = cycles.short, cycles.short * max(1, round(cycles.long / cycles.short))
    totals = np.vstack([np.zeros_like(drivers[:1]), np.cumsum(drivers, axis=0)])

    def at(places: IntArray) -> FloatArray:
        return drivers[np.where(places < 0, targets, places)]

    def mean_before(stops: IntArray, count: int) -> FloatArray:
        starts = np.maximum(stops - count, 0)
        return (totals[stops] - totals[starts]) / (stops - starts)[:, None]

    now, block = drivers[targets], max(short, 4)
    latest = targets - short * ((targets - origins) // short + 1)
    profile = sum(at(latest - back * short) for back in range(_PROFILE_CYCLES)) / _PROFILE_CYCLES
    last_long = at(targets - long * ((targets - origins) // long + 1))
    lately = at(origins - 1) - sum(at(origins - 1 - back * short) for back in range(1, 4)) / 3
    views = [now - other for other in (at(latest), profile, last_long, at(targets - 1))]
    views += [now - mean_before(targets + 1, block), now - mean_before(origins, block)]
    return np.hstack([now, *views, lately, mean_before(targets + 1, block) - mean_before(origins, block)])
