"""The columns of a forecast table, in the Nixtla convention, and their values for one series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.evaluation.scores import bound_probabilities
from chordcast.pipeline.options import label
from chordcast.preparation.distribution import Distribution


@dataclass(frozen=True)
class ForecastColumns:
    """The forecast, then each level's lower and upper bound, then the quantiles."""

    levels: tuple[float, ...]
    quantiles: tuple[float, ...]

    def names(self, prefix: str) -> list[str]:
        bounds = [f"{prefix}-{side}-{label(level)}" for level in self.levels for side in ("lo", "hi")]
        return [prefix, *bounds, *(f"{prefix}-q-{label(probability)}" for probability in self.quantiles)]

    @cached_property
    def _probabilities(self) -> tuple[FloatArray, np.ndarray]:
        wanted = [*(p for level in self.levels for p in bound_probabilities(level)), *self.quantiles]
        return np.unique(np.array(wanted, dtype=float), return_inverse=True)

    def values(self, point: FloatArray, distribution: Distribution) -> FloatArray:
        """(columns, horizon). Bounds are widened to hold the forecast; quantiles are not."""
        distinct, places = self._probabilities
        rows = distribution.quantiles(distinct)[places]
        bounds = rows[: 2 * len(self.levels)]
        bounds[0::2], bounds[1::2] = np.minimum(bounds[0::2], point), np.maximum(bounds[1::2], point)
        values = np.vstack([point, rows])
        if not np.isfinite(values).all():
            raise FloatingPointError("the forecast isn't finite")
        return values
