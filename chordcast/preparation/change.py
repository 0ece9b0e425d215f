"""What a step of preparation gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series

Undo: TypeAlias = Callable[[Distribution], Distribution]


class Repair(NamedTuple):
    """Points that were set aside for one reason."""

    places: IntArray  # in the series as it was read
    reason: str


@dataclass(frozen=True)
class Change:
    """A step takes a `Series`, and returns one of these, or None where it finds nothing to do."""

    series: Series
    undo: Undo | None = None
    repairs: tuple[Repair, ...] = ()
    remarks: tuple[tuple[str, str], ...] = ()  # (kind, message) rows for `problems`
    # From the forecast with this step left undone, and the final one, to the columns of `effects`.
    effects: Callable[[FloatArray, FloatArray], Mapping[str, FloatArray]] | None = None
    forecast: Distribution | None = None  # from a step that takes the members' place, and so ends the chain

    def then(self, later: "Change") -> "Change":
        """Both as one, where neither has effects."""
        first, second = self.undo or _unchanged, later.undo or _unchanged
        said = (*self.repairs, *later.repairs), (*self.remarks, *later.remarks)
        return Change(later.series, lambda distribution: first(second(distribution)), *said)


def _unchanged(distribution: Distribution) -> Distribution:
    return distribution


def set_aside(series: Series, points: BoolArray, reason: str) -> Repair:
    return Repair(series.places[np.flatnonzero(points & series.observed)], reason)


def pattern_removed(series: Series, pattern: FloatArray, is_ratio: bool) -> Change:
    """The series over, or less, a pattern that covers the history and the horizon."""
    ahead = pattern[len(series) :]
    if is_ratio:
        return Change(
            series.without(scale=pattern), lambda distribution: distribution.mapped(lambda values: values * ahead)
        )
    return Change(
        series.without(offset=pattern), lambda distribution: distribution.mapped(lambda values: values + ahead)
    )
