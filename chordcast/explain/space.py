"""The instance space: series as points in a plane, placed by their features."""

import heapq
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.errors import OptionError
from chordcast.explain.lookup import place_of
from chordcast.explain.response import Response
from chordcast.learners.model import Model
from chordcast.pipeline.results import Result
from chordcast.seeds import lottery_number

_FURTHEST_SCORE = 5
_LONELY_QUANTILE, _LONELY_FACTOR = 0.99, 1.2


def instance_space(model: Model | Result, data: Any = None, embedding: str = "pca", sample: int = 1000) -> pd.DataFrame:
    """`source` ("training" or "input"), `unique_id`, `x`, `y` and `outside`, by "pca" or "tsne".

    The input is `data`, or a Result's own series; up to `sample` of each source are placed. A series is `outside` if
    a feature lies far beyond the training range, or if no training series is near it in the full feature space.
    """
    from threadpoolctl import threadpool_limits

    place_of("embedding", embedding, ("pca", "tsne"))
    response = Response.of(model)
    training, trained = response.sample(sample), response.model
    varied = (np.ptp(training, axis=0) > 0) & ~np.isin(response.features, trained.learner.unbounded_features)
    if varied.sum() < 2:
        raise OptionError("The training series' features don't vary, so they span no space. Train on other series.")
    ids, features, far = _input_features(model, trained, data, sample)
    both = np.vstack([training, features])[:, varied]
    scores = np.clip(
        (both - both[: len(training)].mean(axis=0)) / both[: len(training)].std(axis=0),
        -_FURTHEST_SCORE,
        _FURTHEST_SCORE,
    )
    with threadpool_limits(1):
        points, lonely = _embedded(scores, len(training), embedding), _is_lonely(scores, len(training))
    return pd.DataFrame(
        {
            "source": ["training"] * len(training) + ["input"] * len(ids),
            "unique_id": pd.Series([None] * len(training) + ids, dtype=object),
            "x": points[:, 0],
            "y": points[:, 1],
            "outside": np.concatenate([np.zeros(len(training), dtype=bool), lonely | far]),
        }
    )


def _input_features(
    source: Model | Result, model: Model, data: Any, count: int
) -> tuple[list[Any], FloatArray, BoolArray]:
    """Ids, features as the model reads them, and whether any lay far outside its range."""
    if data is not None:
        with read_source(data, ReadOptions(season_length=model.seasons)) as opened:
            drawn = _drawn(opened.batches(), count)
    else:
        drawn = _drawn(source.output.chunks(), count) if isinstance(source, Result) else []
    read = [model.read_features(y) for _, y in drawn]
    features = np.reshape([values for values, _ in read], (len(drawn), len(model.feature_names)))
    return [name for name, _ in drawn], features, np.array([bool(far) for _, far in read], dtype=bool)


def _drawn(chunks: Iterable[Collection], count: int) -> list[tuple[Any, FloatArray]]:
    """By lottery on the id, in the input's order."""
    entries = (
        (lottery_number(chunk.ids[index], 0), int(chunk.positions[index]), typed_id, chunk.filled_values(index))
        for chunk in chunks
        for index, typed_id in enumerate(chunk.id_array().to_pylist())
        if chunk.lengths[index]
    )
    winners = heapq.nsmallest(count, entries, key=lambda entry: entry[0])
    return [(name, y) for _, _, name, y in sorted(winners, key=lambda entry: entry[1])]


def _embedded(scores: FloatArray, trained: int, embedding: str) -> FloatArray:
    from sklearn.decomposition import PCA
    from sklearn.manifold import TSNE

    if embedding == "pca":
        return PCA(2, random_state=0).fit(scores[:trained]).transform(scores)
    return TSNE(perplexity=min(30, len(scores) / 4), max_iter=500, random_state=0).fit_transform(scores)


def _is_lonely(scores: FloatArray, trained: int) -> BoolArray:
    """Further from every training series than nearly all of those are from each other."""
    from sklearn.neighbors import NearestNeighbors

    distances = NearestNeighbors(n_neighbors=2).fit(scores[:trained]).kneighbors(scores)[0]
    return distances[trained:, 0] > _LONELY_FACTOR * np.quantile(distances[:trained, 1], _LONELY_QUANTILE)
