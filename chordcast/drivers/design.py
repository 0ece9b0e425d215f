"""A collection's drivers, and the table of terms that they make for one series."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from chordcast.arrays import FloatArray, Json
from chordcast.data.source import Column
from chordcast.drivers.covariates import Category, Flag, Number
from chordcast.drivers.occasions import Occasions
from chordcast.drivers.terms import Clock, Driver, View
from chordcast.periods import NIGHT_HOURS
from chordcast.series import Series

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Number, Flag, Category, Occasions)}
_KEYS_OF_EFFECTS = ("unique_id", "scenario", "ds", "baseline")
MOST_NEGATIVE = 0.03  # of a series' points, for its effects to be ratios


class Terms(NamedTuple):
    table: FloatArray  # (periods, terms)
    groups: list[tuple[str, str]]  # each term's driver and group
    priors: FloatArray


@dataclass(frozen=True)
class Design:
    drivers: tuple[Driver, ...]
    clock: Clock
    is_ratio: bool  # whether effects multiply, as they do unless many values are negative

    @classmethod
    def of(cls, sample: Sequence[Series], columns: Sequence[Column], occasions: Sequence[str]) -> Self:
        is_ratio = bool(np.mean([negative_share(series) <= MOST_NEGATIVE for series in sample]) >= 0.8)
        drivers: list[Driver] = []
        for place, column in enumerate(named_apart(columns, occasions)):
            if column.kind == "number":
                drivers.append(Number.of(column.name, place, sample, is_ratio))
            else:
                drivers.append((Flag if column.kind == "flag" else Category).of(column.name, place, sample))
        drivers += [Occasions.of(name, sample) for name in occasions]
        return cls(tuple(drivers), replace(_clock(max(sample, key=len)), edition=3), is_ratio)

    def terms(self, view: View, wanted: frozenset[tuple[str, str]] | None = None) -> Terms:
        blocks: list[FloatArray] = [np.zeros((0, len(view.series.scale)))]
        keys, priors = list[tuple[str, str]](), list[float]()
        for driver in self.drivers:
            view.groups = None if wanted is None else {group for name, group in wanted if name == driver.name}
            for group, values, prior in driver.terms(view) if wanted is None or view.groups else ():
                if view.wants(group):
                    blocks.append(block := values if values.ndim > 1 else values[None])
                    keys += [(driver.name, group)] * len(block)
                    priors += [prior] * len(block)
        view.groups = None
        return Terms(np.concatenate(blocks).T, keys, np.array(priors))

    def to_json(self) -> Json:
        drivers = [[type(driver).__name__, vars(driver)] for driver in self.drivers]
        return {"drivers": drivers, "clock": asdict(self.clock), "is_ratio": self.is_ratio}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        drivers = (
            _KINDS[kind](**{key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()})
            for kind, fields in stored["drivers"]
        )
        return cls(tuple(drivers), Clock(**stored["clock"]), stored["is_ratio"])


def named_apart(columns: Sequence[Column], occasions: Sequence[str]) -> tuple[Column, ...]:
    """A covariate whose name the table of effects has for a column of its own gains a suffix."""
    taken, names = {*_KEYS_OF_EFFECTS, *occasions}, {column.name for column in columns}
    found = []
    for column in columns:
        name = column.name
        while name in taken or (name != column.name and name in names):
            name += "_covariate"
        found.append(replace(column, name=name))
    return tuple(found)


def negative_share(series: Series) -> float:
    return np.count_nonzero(series.seen < 0) / max(len(series.seen), 1)


def _clock(series: Series) -> Clock:
    if series.times is None or len(series.times) < 2:
        days = series.period_days
        return Clock(round(1 / days) if days and days < 1.5 else 0, series.times is not None)
    if np.median(np.diff(series.times)) > np.timedelta64(2, "D"):
        return Clock(0, True)
    # Opening hours have fewer periods a day than their length suggests.
    per_day = int(np.median(np.unique(series.times.astype("datetime64[D]"), return_counts=True)[1]))
    return Clock(per_day, True, NIGHT_HOURS if per_day > 1 else 0)
