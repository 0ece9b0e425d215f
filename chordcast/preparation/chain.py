"""The steps that simplify a series before the members see it, and are undone after them, last first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray, Json
from chordcast.preparation.bounds import hold_within_bounds
from chordcast.preparation.change import Change
from chordcast.preparation.ends import trim_ends
from chordcast.preparation.outlook import Outlook
from chordcast.series import Series

Step: TypeAlias = Callable[[Series], Change | None]


@dataclass(frozen=True)
class Prepared:
    """`series` is what the members see."""

    given: Series
    series: Series
    changes: tuple[Change, ...]

    def undo(self, outlook: Outlook) -> Outlook:
        for change in reversed(self.changes):
            outlook = change.undo(outlook) if change.undo else outlook
        return outlook

    def simplified(self, actual: FloatArray) -> FloatArray:
        """What followed the given series, as it would follow the prepared one. NaN where that is unknown."""
        ahead = slice(len(self.series), None)
        whole = np.r_[np.full(len(self.given), np.nan), actual]
        values = whole[np.searchsorted(self.given.places, self.series.places[ahead])]
        return (
            np.where(self.series.closed[ahead] & (values == 0), np.nan, values - self.series.offset[ahead])
            / (self.series.scale[ahead])
        )

    @property
    def remarks(self) -> tuple[tuple[str, str], ...]:
        return tuple(remark for change in self.changes for remark in change.remarks)

    def repairs(self) -> Iterator[tuple[int, float, str]]:
        """Each point that was set aside: its place, the value used instead (NaN if it was cut off), and why."""
        series = self.series
        used = (series.offset + series.scale * np.r_[series.values, np.full(series.horizon, np.nan)]).tolist()
        found = {
            place: repair.reason for change in self.changes for repair in change.repairs for place in repair.places
        }
        by_place = dict(zip(series.places.tolist(), used, strict=True)) if found else {}
        return ((int(place), by_place.get(place, np.nan), found[place]) for place in sorted(found))


@dataclass(frozen=True)
class Preparation:
    """Which steps run, and what they have learned from a collection. A model stores it."""

    is_automatic: bool = False  # whether auto's own steps run
    repairs: bool = True  # whether those may set points aside

    def __call__(self, series: Series) -> Prepared:
        changes, simpler = [], series
        for step in self.steps():
            if change := step(simpler):
                changes.append(change)
                simpler = change.series
        return Prepared(series, simpler, tuple(changes))

    def steps(self) -> list[Step]:
        return [hold_within_bounds, trim_ends]

    def state(self) -> tuple[Json, Arrays]:
        return {"is_automatic": self.is_automatic, "repairs": self.repairs}, {}

    @classmethod
    def restore(cls, content: Json | None, arrays: Arrays) -> Self:
        """Files of format 1 have no content."""
        if content is None:
            return cls()
        return cls(content["is_automatic"], content["repairs"])
