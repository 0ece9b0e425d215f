"""A series too new for the members is forecast from those like it."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.cold_start.phases import points_to_stand_alone
from chordcast.cold_start.similar_series import FEWEST_SIMILAR, SimilarSeries
from chordcast.cold_start.simulation import simulate
from chordcast.preparation.change import Change
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series, UnusableSeries

NEW_SERIES = "new_series"
_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 2000, 400, 200_000
_MOSTLY_ZERO = 0.5


def borrow_from_similar(series: Series, similar: SimilarSeries | None, names: tuple[str, ...]) -> Change | None:
    """`names` are the static columns'."""
    seen, few = series.values[series.observed], points_to_stand_alone(series.seasons)
    if similar is None and not len(series):
        raise UnusableSeries(
            f"It has no value yet, and there aren't {FEWEST_SIMILAR} series with {few} values or more to borrow from."
        )
    if (
        similar is None
        or not series.horizon
        or len(seen) >= few
        or (len(series) and not len(seen))
        or (seen < similar.lift).any()
    ):
        return None
    paths = simulate(series, similar, int(np.clip(_MOST_NUMBERS / series.horizon, _FEWEST_DRAWS, _DRAWS)))
    ordered, mean = np.sort(paths, axis=0), paths.mean(axis=0)

    def quantiles(probabilities: FloatArray) -> FloatArray:
        return ordered[np.minimum((probabilities * len(ordered)).astype(int), len(ordered) - 1)]

    # The median of a series that is mostly zeros is useless for stock, so its point is the mean.
    point = mean if np.mean(paths == 0) > _MOSTLY_ZERO else ordered[len(ordered) // 2]
    remark = (
        NEW_SERIES,
        _basis(
            len(seen),
            similar,
            [name for name, kind in zip(names, similar.kinds([series])[0], strict=False) if kind >= 0],
        ),
    )
    return Change(series, remarks=(remark,), forecast=Distribution(point, quantiles, lambda: paths, mean))


def _basis(points: int, similar: SimilarSeries, shared: list[str]) -> str:
    own = {0: "It has no value yet", 1: "It has only one value"}.get(points, f"It has only {points} values")
    closest = f", above all those of the same {' and '.join(shared)}" if shared else ""
    hint = " Name what makes series alike with --static." * (not similar.likenesses)
    rests = f"rest{' partly' * bool(points)} on {similar.count:,} established series"
    return f"{own}, so its level, season and spread {rests}{closest}.{hint}"
