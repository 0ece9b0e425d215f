"""How the mean and variance differ between windows that don't overlap (Hyndman, Wang and Laptev 2015)."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.features.series import Series
from chordcast.numerics.autocorrelation import variance
from chordcast.numerics.jit import kernel

WIDTH_WITHOUT_SEASON = 10


def compute(series: Series) -> dict[str, float]:
    width = series.period if series.period > 1 else WIDTH_WITHOUT_SEASON
    stability, lumpiness = _tile_variances(series.x, width) if len(series.x) >= 2 * width else (0.0, 0.0)
    return {"stability": stability, "lumpiness": lumpiness}


@kernel
def _tile_variances(x: FloatArray, width: int) -> tuple[float, float]:
    count = len(x) // width
    means, variances = np.empty(count), np.empty(count)
    for tile in range(count):
        total = 0.0
        for index in range(tile * width, (tile + 1) * width):
            total += x[index]
        means[tile], variances[tile] = total / width, variance(x[tile * width : (tile + 1) * width])
    return variance(means), variance(variances)
