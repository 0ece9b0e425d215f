"""Level and recent movement, which the 42 standard features leave out. Changes are seasonal where they can be."""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.features.series import Series
from chordcast.pool.slow_seller import unexplained_zero_share


def compute(series: Series) -> dict[str, float]:
    y = series.raw[-len(series.x) :]
    found = {"zero_share": unexplained_zero_share(y, series.period)}
    if series.is_constant:
        return found
    lag = series.period if len(y) >= 2 * series.period else 1
    changes, step = y[lag:] - y[:-lag], _mean(np.abs(y[1:] - y[:-1]))
    sizes, recent, last = np.abs(changes), max(3, lag // 2), y[-1]
    scale = _mean(sizes) or step
    ratios = {
        "level": last,
        **dict(zip(("change_1", "change_2", "change_3"), changes[:-4:-1], strict=False)),
        "recent_drift": _mean(changes[-recent:]),
        "medium_drift": _mean(changes[-3 * recent :]),
        "overall_drift": _mean(changes),
        "recent_volatility": _mean(sizes[-2 * recent :]),
        "below_peak": y.max() - last,
        "above_trough": last - y.min(),
    }
    squashed = {name: math.asinh(value / scale) for name, value in ratios.items()}
    return found | squashed | {"seasonal_gain": math.asinh(scale / step)}


def _mean(x: FloatArray) -> float:
    """In a third of the time of NumPy's own."""
    mean: float = np.add.reduce(x) / len(x)
    return mean
