"""The pretrained meta-learner: a small network from a series' features to the members' weights."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray
from chordcast.features.registry import FEATURE_NAMES, feature_vector
from chordcast.learners.auto.presets import FULL_POOL
from chordcast.pool.learned.pretrained import WEIGHTS_FORMAT
from chordcast.series import Series

_RECENT_FEATURES = (
    *("level", "change_1", "change_2", "change_3", "recent_drift", "medium_drift", "overall_drift"),
    *("recent_volatility", "seasonal_gain", "below_peak", "above_trough", "zero_share"),
)
FEATURES = (*FEATURE_NAMES, *_RECENT_FEATURES)
# The others cost more than the forecast itself.
FEATURES_READ = (
    *("series_length", "nperiods", "seasonal_period", "x_acf1", "diff1_acf1", "diff1_acf10", "diff2_acf1", "seas_acf1"),
    *("trend", "seasonal_strength", "linearity", "curvature", "e_acf1", *_RECENT_FEATURES),
)
POINTS_DESCRIBED = 256
MEMBERS = ("deep", *FULL_POOL)
WEIGHTS_PATH = Path(__file__).parent / "meta_learner.weights"
_PLACES = [FEATURES.index(name) for name in FEATURES_READ]


def features_of(series: Series) -> FloatArray:
    """A value for each of FEATURES, and 0 for those that aren't read."""
    features = np.zeros(len(FEATURES))
    features[_PLACES] = np.nan_to_num(feature_vector(series.values[-POINTS_DESCRIBED:], series.seasons, FEATURES_READ))
    return features


def squashed(features: FloatArray) -> FloatArray:
    """The columns that are read, with their long tails drawn in."""
    found: FloatArray = np.arcsinh(features[:, _PLACES])
    return found


@dataclass(frozen=True)
class MetaLearner:
    centre: FloatArray
    scale: FloatArray
    first: FloatArray  # (features + 1, hidden), the last row being the bias
    last: FloatArray  # (hidden + 1, MEMBERS)
    gate: FloatArray  # (features + 1,) the log odds of the foundation model, against all the others together

    def weights(self, features: FloatArray) -> FloatArray:
        """(series, MEMBERS), each row summing to 1. A row's numbers don't depend on the other rows."""
        hidden = np.tanh(self._rows(features) @ self.first[:-1] + self.first[-1])
        odds = np.exp(hidden @ self.last[:-1] + self.last[-1])[:, 0]
        weights: FloatArray = odds / odds.sum(axis=1, keepdims=True)
        return weights

    def foundation_weights(self, features: FloatArray) -> FloatArray:
        weights: FloatArray = 1 / (1 + np.exp(-(self._rows(features) @ self.gate[:-1])[:, 0] - self.gate[-1]))
        return weights

    def _rows(self, features: FloatArray) -> FloatArray:
        return ((squashed(features) - self.centre) / self.scale).clip(-4, 4)[:, None]

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(*(arrays[name] for name in ("centre", "scale", "first", "last", "gate")))


@cache
def shipped_meta_learner() -> tuple[MetaLearner, FloatArray]:
    """With a sample of the features that it learned from."""
    with WEIGHTS_FORMAT.unpack(WEIGHTS_FORMAT.read(WEIGHTS_PATH), str(WEIGHTS_PATH)) as (_, arrays):
        return MetaLearner.from_arrays(arrays), arrays["features"].astype(np.float64)
