"""A series too new for the members is forecast from those like it."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.newcomers.kin import FEWEST_KIN, Kin
from chordcast.newcomers.phases import points_to_stand_alone
from chordcast.newcomers.simulation import simulate
from chordcast.preparation.change import Change
from chordcast.preparation.outlook import Outlook
from chordcast.series import Series, UnusableSeries

NEW_SERIES = "new_series"
_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 2000, 400, 200_000
_MOSTLY_ZERO = 0.5


def borrow_from_kin(series: Series, kin: Kin | None, names: tuple[str, ...]) -> Change | None:
    """`names` are the static columns'."""
    seen, few = series.values[series.observed], points_to_stand_alone(series.seasons)
    if kin is None and not len(series):
        raise UnusableSeries(
            f"It has no value yet, and there aren't {FEWEST_KIN} series with {few} values or more to borrow from."
        )
    if (
        kin is None
        or not series.horizon
        or len(seen) >= few
        or (len(series) and not len(seen))
        or (seen < kin.lift).any()
    ):
        return None
    paths = simulate(series, kin, int(np.clip(_MOST_NUMBERS / series.horizon, _FEWEST_DRAWS, _DRAWS)))
    ordered, mean = np.sort(paths, axis=0), paths.mean(axis=0)

    def quantiles(probabilities: FloatArray) -> FloatArray:
        return ordered[np.minimum((probabilities * len(ordered)).astype(int), len(ordered) - 1)]

    # The median of a series that is mostly zeros is useless for stock, so its point is the mean.
    point = mean if np.mean(paths == 0) > _MOSTLY_ZERO else ordered[len(ordered) // 2]
    remark = (
        NEW_SERIES,
        _basis(len(seen), kin, [name for name, kind in zip(names, kin.kinds([series])[0], strict=False) if kind >= 0]),
    )
    return Change(series, remarks=(remark,), forecast=Outlook(point, quantiles, lambda: paths, mean))


def _basis(points: int, kin: Kin, shared: list[str]) -> str:
    own = {0: "It has no value yet", 1: "It has only one value"}.get(points, f"It has only {points} values")
    closest = f", above all those of the same {' and '.join(shared)}" if shared else ""
    hint = " Name what makes series alike with --static." * (not kin.likenesses)
    rests = f"rest{' partly' * bool(points)} on {kin.count:,} established series"
    return f"{own}, so its level, season and spread {rests}{closest}.{hint}"
