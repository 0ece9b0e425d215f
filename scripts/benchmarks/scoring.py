"""Applying a model to cached forecasts, and scoring forecasts by M4's rules."""

from collections import Counter
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.evaluation import scores
from chordcast.evaluation.naive2 import naive2
from chordcast.learners.model import Model
from chordcast.pipeline.columns import ForecastColumns
from chordcast.pipeline.members import members_from_specs
from chordcast.pipeline.results import Result
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Forecast
from chordcast.preparation.bounds import clipped
from chordcast.preparation.distribution import Distribution
from chordcast.reference.reference_set import ReferenceSet
from scripts.benchmarks.datasets import Dataset


@dataclass
class _Cached(Forecast):
    mean: FloatArray
    probabilities: FloatArray
    stored: FloatArray
    description: str
    residuals: FloatArray = field(default_factory=lambda: np.zeros(0))

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Exact at the cached probabilities, and linear on the normal scale between them."""
        known, wanted = ([NormalDist().inv_cdf(p) for p in given] for given in (self.probabilities, probabilities))
        shares = np.array([np.interp(wanted, known, row) for row in np.eye(len(known))])
        return shares.T @ self.stored

    def simulate(self, shocks: FloatArray) -> FloatArray:
        raise NotImplementedError("the cache holds no sample paths")


def apply(model: Model, reference: ReferenceSet) -> tuple[FloatArray, Counter[str]]:
    """(series, 3, horizon) forecasts with their 95% bounds, as a job gives them, and how often each member had weight.

    Members that the reference set lacks are fitted.
    """
    features = model.within_range(reference.feature_matrix(model.feature_names))
    members, columns = members_from_specs(model.members, ()), ForecastColumns((95,), ())
    values, chosen = [], Counter[str]()
    for row, history in enumerate(reference.histories):
        fits = PoolFits(str(reference.ids[row]), history, reference.seasons, reference.horizon, 0, members)
        for column, name in enumerate(reference.pool):
            stored = (reference.quantiles[row, column], str(reference.descriptions[row, column]))
            fits.preload(name, _Cached(reference.means[row, column], reference.probabilities, *stored))
            if reference.failed[row, column]:
                fits.failures[name] = "it failed when it was cached"
        combined = model.learner.combine(model.learner.start_batch([fits])[0], features[row])
        chosen.update(combined.weights.keys())
        distribution = clipped(
            Distribution(combined.mean, combined.quantiles, lambda: np.zeros(0)), fits.series.lowest, np.inf
        )
        values.append(columns.values(distribution.point, distribution))
    return np.array(values), chosen


def member_values(reference: ReferenceSet) -> FloatArray:
    """(series, members, 3, horizon) each member's forecast and 95% bounds, before any floor at zero."""
    return np.stack([reference.means, *reference.bounds(95)], axis=2)


def result_values(result: Result, horizon: int) -> FloatArray:
    """A job's (series, 3, horizon) forecasts and 95% bounds."""
    columns = result.forecasts[["forecast", "forecast-lo-95", "forecast-hi-95"]].to_numpy()
    return columns.reshape(-1, horizon, 3).swapaxes(1, 2)


class Scorer:
    """Scores forecasts of a reference set's actuals, with MASE and Naive2 at the given season."""

    def __init__(self, histories: list[FloatArray], actuals: FloatArray, season: int) -> None:
        self.actuals = actuals
        self.scales = np.array([scores.naive_scale(history, season) for history in histories])
        self.floors = np.array([0.0 if history.min() >= 0 else -np.inf for history in histories])
        self.naive2 = self._point_scores(np.array([naive2(history, season, actuals.shape[1]) for history in histories]))

    @classmethod
    def of(cls, reference: ReferenceSet, season: int) -> "Scorer":
        return cls(reference.histories, reference.actuals, season)

    @classmethod
    def of_test_part(cls, dataset: Dataset) -> "Scorer":
        return cls([dataset.train.series(i) for i in range(len(dataset.train))], dataset.test, dataset.scoring_season)

    def __call__(self, values: FloatArray) -> dict[str, float]:
        """`values` is (series, 3, horizon). The product's floor at zero is applied."""
        forecast, lower, upper = np.maximum(values, self.floors[:, None, None]).swapaxes(0, 1)
        smape, mase = self._point_scores(forecast)
        return {
            "owa": float(scores.owa(smape, mase, *self.naive2)),
            "smape": smape,
            "mase": mase,
            "msis": float(np.nanmean(scores.msis(self.actuals, lower, upper, 95, self.scales))),
            "coverage": float(scores.covered(self.actuals, lower, upper).mean()),
        }

    def _point_scores(self, forecast: FloatArray) -> tuple[float, float]:
        smape, mase = scores.smape(self.actuals, forecast), scores.mase(self.actuals, forecast, self.scales)
        return float(np.nanmean(smape)), float(np.nanmean(mase))
