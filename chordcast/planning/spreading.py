"""Spreading overrides over their series and steps. The narrowest goes first, and wider ones leave it be."""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.errors import DataError
from chordcast.planning.overrides import Overrides

_ROUNDS, _SLACK = 50, 1e-9


class Forecasts(NamedTuple):
    """(series, horizon), in the order of the overrides' ids. A series with no forecast is held at zero."""

    points: FloatArray
    means: FloatArray
    floors: FloatArray
    caps: FloatArray


class Adjustments(NamedTuple):
    """Each value of a distribution becomes `scale * value + shift`, within its bounds."""

    points: FloatArray
    means: FloatArray
    scales: FloatArray
    shifts: FloatArray
    floors: FloatArray
    caps: FloatArray

    def applied(self, values: FloatArray) -> FloatArray:
        return np.clip(self.scales * values + self.shifts, self.floors, self.caps)


def spread(overrides: Overrides, system: Forecasts) -> Adjustments:
    points, taken = system.points.copy(), np.zeros(system.points.shape)
    factors, owners, is_set = np.ones(points.shape), np.full(points.shape, -1), np.zeros(points.shape, dtype=bool)
    sizes = [round(float(overrides.cells(row)[1].sum()), 6) for row in range(len(overrides.rows))]
    for row in sorted(range(len(sizes)), key=lambda row: (sizes[row], "percent" in overrides.rows[row])):
        (series, shares), given = overrides.cells(row), overrides.rows[row]
        own, free = (
            Forecasts(points[series], *(each[series] for each in system[1:])),
            np.minimum(shares, 1 - taken[series]),
        )
        others = np.unique(owners[series][free < shares - _SLACK]).tolist()
        if "percent" in given:
            for other in others:
                _check_nested(overrides, row, other, sizes)
            factors[series] += free * given["percent"] / 100
            changed = np.clip(own.points + system.points[series] * free * given["percent"] / 100, own.floors, own.caps)
            points[series], taken[series] = np.where(free > 0, changed, own.points), taken[series] + free
        else:
            is_free = (shares > 0) & (taken[series] == 0)
            if (found := _summing_to(given["value"], own, shares, is_free)) is None:
                raise _unreachable(overrides, row, np.unique(owners[series][(shares > 0) & ~is_free]).tolist())
            points[series], taken[series], free = found, np.where(shares > 0, 1, taken[series]), is_free * 1.0
            is_set[series] |= is_free
        owners[series] = np.where(free > 0, row, owners[series])
    # A value is what the planner expects, so it becomes the mean as well as the forecast.
    means = np.where(is_set, points, np.where(taken > 0, np.clip(system.means * factors, *system[2:]), system.means))
    is_ratio = (system.means > 0) & (system.floors >= 0)
    scales = np.where(is_set, np.divide(means, system.means, out=np.ones(means.shape), where=is_ratio), factors)
    return Adjustments(points, means, scales, np.where(is_set & ~is_ratio, means - system.means, 0), *system[2:])


def _summing_to(value: float, own: Forecasts, shares: FloatArray, is_free: BoolArray) -> FloatArray | None:
    """In proportion to the forecasts; where those are zero, to the means; and failing that, evenly."""
    points = own.points
    for _ in range(_ROUNDS):
        if abs(left := value - np.sum(shares * points)) <= _SLACK * max(abs(value), np.abs(own.points).sum()):
            return points
        has_room = shares * is_free * (points < own.caps if left > 0 else points > own.floors)
        options = (has_room * np.abs(each) for each in (own.points, own.means, 1.0))
        if (moves := next((each for each in options if each.any()), None)) is None:
            return None
        points = np.where(
            moves > 0, np.clip(points + left * moves / np.sum(shares * moves), own.floors, own.caps), points
        )
    return None


def _check_nested(overrides: Overrides, row: int, other: int, sizes: list[float]) -> None:
    """A percentage gives way to an override that lies within it, and to a neighbour in a week that they share."""
    (series, shares), (theirs, their_shares) = overrides.cells(row), overrides.cells(other)
    own: dict[int, FloatArray] = dict(zip(series.tolist(), shares, strict=True))
    pairs = [(own.get(place, 0 * each), each) for place, each in zip(theirs.tolist(), their_shares, strict=True)]
    is_within = all((ours >= each - _SLACK).all() for ours, each in pairs)
    is_same = is_within and sizes[other] == sizes[row]
    if is_same and overrides.rows[other].get("percent") == overrides.rows[row]["percent"]:
        return
    if is_same or (not is_within and any((ours + each > 1 + _SLACK).any() for ours, each in pairs)):
        raise _contradiction(overrides, [other, row])


def _unreachable(overrides: Overrides, row: int, others: list[int]) -> DataError:
    if others:
        return _contradiction(overrides, [*others, row])
    return DataError(
        f"{overrides.name}, row {overrides.rows[row]['row']}: its value can't be reached, given the floor, the cap, "
        "the lifecycle and what is already sold. Change the value, or those."
    )


def _contradiction(overrides: Overrides, rows: list[int] | IntArray) -> DataError:
    *first, last = sorted(overrides.rows[row]["row"] for row in rows)
    return DataError(
        f"{overrides.name}, rows {', '.join(map(str, first[:8]))} and {last}: these overrides contradict each other. "
        "Remove one, or make one lie within the other and leave it room."
    )
