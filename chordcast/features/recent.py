"""Level and recent movement, which the 42 standard features leave out. Changes are seasonal where they can be."""

import numpy as np

from chordcast.features.series import Series
from chordcast.pool.slow_seller import unexplained_zero_share


def compute(series: Series) -> dict[str, float]:
    y = series.raw[-len(series.x) :]
    found = {"zero_share": unexplained_zero_share(y, series.period)}
    if series.is_constant:
        return found
    lag = series.period if len(y) >= 2 * series.period else 1
    changes, step = y[lag:] - y[:-lag], np.abs(np.diff(y)).mean()
    scale = np.abs(changes).mean() or step
    recent = max(3, lag // 2)
    ratios = {
        "level": y[-1],
        **{f"change_{back}": changes[-back] for back in (1, 2, 3) if back <= len(changes)},
        "recent_drift": changes[-recent:].mean(),
        "medium_drift": changes[-3 * recent :].mean(),
        "overall_drift": changes.mean(),
        "recent_volatility": np.abs(changes[-2 * recent :]).mean(),
        "below_peak": y.max() - y[-1],
        "above_trough": y[-1] - y.min(),
    }
    squashed = {name: float(np.arcsinh(value / scale)) for name, value in ratios.items()}
    return found | squashed | {"seasonal_gain": float(np.arcsinh(scale / step))}
