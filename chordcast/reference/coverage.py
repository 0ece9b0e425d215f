"""How much of one collection's feature space another leaves uncovered (Kang, Hyndman and Li 2020)."""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, Seasons
from chordcast.data.collection import Collection
from chordcast.errors import TooFewSeriesError
from chordcast.features.registry import feature_vector
from chordcast.seeds import lottery_number

SAMPLE_SIZE = 2000
"""The most series read from each collection."""

_GRID = 30
_FEWEST_SERIES = 10
_PERPLEXITY = 30
_FURTHEST_SCORE = 5


class Miscoverage(NamedTuple):
    """Shares of the 900 squares of a grid over both collections' t-SNE map."""

    first_over_second: float
    """Squares that hold series of the second collection and none of the first."""
    second_over_first: float


def miscoverage(first: Collection, second: Collection, seed: int = 0) -> Miscoverage:
    """From equal samples of both, described by the 42 features at the second collection's seasons.

    A few hundred series leave many squares empty by chance, so compare figures only at one sample size.
    """
    size = min(len(first), len(second), SAMPLE_SIZE)
    if size < _FEWEST_SERIES:
        raise TooFewSeriesError(
            f"Miscoverage needs at least {_FEWEST_SERIES} series in each collection, but one has {size}."
        )
    features = np.vstack([_sampled_features(collection, second.seasons, size, seed) for collection in (first, second)])
    return grid_miscoverage(*np.split(_embedded(features, seed), 2))


def grid_miscoverage(first: FloatArray, second: FloatArray) -> Miscoverage:
    """For two sets of points in the plane, each of shape (points, 2)."""
    both = np.vstack([first, second])
    limits = list(zip(both.min(axis=0), both.max(axis=0), strict=True))

    def occupied(points: FloatArray) -> BoolArray:
        return np.histogram2d(points[:, 0], points[:, 1], bins=_GRID, range=limits)[0] > 0

    in_first, in_second = occupied(first), occupied(second)
    return Miscoverage(float((in_second & ~in_first).mean()), float((in_first & ~in_second).mean()))


def _sampled_features(collection: Collection, seasons: Seasons, size: int, seed: int) -> FloatArray:
    rows = np.argsort([lottery_number(series_id, seed) for series_id in collection.ids], kind="stable")[:size]
    return np.nan_to_num([feature_vector(collection.series(row), seasons) for row in rows])


def _embedded(features: FloatArray, seed: int) -> FloatArray:
    from sklearn.manifold import TSNE
    from threadpoolctl import threadpool_limits

    varying = features[:, np.ptp(features, axis=0) > 0]
    if varying.shape[1] < 2:
        return np.zeros((len(features), 2))
    scores = np.clip((varying - varying.mean(axis=0)) / varying.std(axis=0), -_FURTHEST_SCORE, _FURTHEST_SCORE)
    embedding = TSNE(perplexity=min(_PERPLEXITY, len(scores) / 4), max_iter=500, random_state=seed % 2**32)
    with threadpool_limits(1):
        return np.asarray(embedding.fit_transform(scores), dtype=np.float64)
