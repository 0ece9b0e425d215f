"""What the network doesn't see of a step: its date, its drivers, and the attributes of its series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Json
from chordcast.drivers.covariates import Category, Flag, Number
from chordcast.drivers.effects import Effects
from chordcast.learners.auto.driver_views import VIEWS, fill_views, standardised
from chordcast.periods import shared_by_times
from chordcast.pool.deep.trace import Cycles
from chordcast.series import Series, TimeArray

CALENDAR = 5  # weekday, hour, day of the month, days to its end, day of the year
_MOST_DRIVERS, _MOST_LABELS = 12, 1000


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
        out = np.zeros((len(targets), CALENDAR + len(codes) + VIEWS * len(self.drivers)), np.float32)
        if series.times is not None:
            out[:, :CALENDAR] = _calendar(series.times[targets])
        out[:, CALENDAR : CALENDAR + len(codes)] = codes
        if self.drivers:
            short, long, _ = Cycles.of(series.seasons)
            scores, totals = standardised(np.array([_driver(series, column) for column in self.drivers]), len(series))
            places = np.array([origins, targets], dtype=np.int64)
            fill_views(scores, totals, short, short * max(1, round(long / short)), places[0], places[1], out)
        return out


@shared_by_times
def _calendar(times: TimeArray) -> FloatArray:
    days, months = times.astype("M8[D]"), times.astype("M8[M]")
    spans = (days - months, (months + 1).astype("M8[D]") - days, days - times.astype("M8[Y]"))
    hours = (times - days) / np.timedelta64(1, "h")
    return np.column_stack([days.astype(np.int64) % 7, hours, *(span.astype(np.int64) for span in spans)])


def _with_effects(series: Series) -> FloatArray:
    return np.column_stack([np.nan_to_num(series.drivers), np.log(series.scale), series.offset])


def _driver(series: Series, column: int) -> FloatArray:
    return series.drivers[:, column] if column >= 0 else np.log(series.scale) if column == -2 else series.offset
