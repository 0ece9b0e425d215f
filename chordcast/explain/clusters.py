"""Groups of series that were given similar weights."""

import numpy as np
import pandas as pd

from chordcast.errors import OptionError
from chordcast.explain.lookup import model_of
from chordcast.learners.model import Model
from chordcast.pipeline.results import Result

_FITTED_ROWS = 20_000


def weight_clusters(source: Result | Model, clusters: int = 3) -> pd.DataFrame:
    """A Result's weights, or a Model's for a sample of its training series, with each row's k-means `cluster`.

    Clusters count from 1, the largest. There are fewer than asked for if the weights take fewer values.
    """
    if not isinstance(clusters, int | np.integer) or clusters < 1:
        raise OptionError(f"clusters must be a whole number of at least 1; got {clusters!r}.")
    if isinstance(source, Result):
        return clustered(source.weights, clusters)
    return clustered(sample_weights(model_of(source)), clusters)


def sample_weights(model: Model) -> pd.DataFrame:
    weights_of = getattr(model.learner, "weights", model.learner.scores)
    return pd.DataFrame(weights_of(model.sample_features), columns=list(model.learner.outputs))


def clustered(weights: pd.DataFrame, clusters: int) -> pd.DataFrame:
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    profiles, table = weights.drop(columns="unique_id", errors="ignore").to_numpy(float), weights.copy()
    labels = np.zeros(len(profiles), dtype=int)
    fitted = profiles[:: len(profiles) // _FITTED_ROWS + 1]
    if (count := min(clusters, len(np.unique(fitted.round(6), axis=0)))) > 1:
        with threadpool_limits(1):
            labels = KMeans(count, n_init=3, random_state=0).fit(fitted).predict(profiles)
    by_size = np.argsort(np.argsort(-np.bincount(labels, minlength=1), kind="stable"))
    table.insert(int("unique_id" in table), "cluster", by_size[labels] + 1)
    return table
