"""The weighted means and medians of members from which combinations are made."""

from collections.abc import Iterable, Sequence

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.protocol import Combined
from chordcast.pool.fits import PoolFits


def softmax(margins: FloatArray) -> FloatArray:
    """Over the last axis."""
    exponentials = np.exp(margins - margins.max(axis=-1, keepdims=True))
    return exponentials / exponentials.sum(axis=-1, keepdims=True)


def usable_weights(fits: PoolFits, names: Sequence[str], weights: Iterable[float]) -> dict[str, float]:
    """Fit the members that have weight, and share the weight of those that fail among the rest."""
    kept = {}
    for name, weight in zip(names, weights, strict=True):
        if weight > 0 and fits[name] and name not in fits.failures:
            kept[name] = float(weight)
    total = sum(kept[name] for name in sorted(kept))
    return {name: weight / total for name, weight in kept.items()}


def weighted_mean(fits: PoolFits, names: Sequence[str], weights: Iterable[float]) -> Combined:
    """Average the forecasts, and each quantile. Sums run in name order, so that the pool's order can't matter."""
    shares = list(weights)
    kept = usable_weights(fits, names, shares)
    if not kept:
        return _stand_in(fits, names[int(np.argmax(shares))])
    parts = [(kept[name], fits[name]) for name in sorted(kept)]
    mean = np.sum([weight * forecast.mean for weight, forecast in parts], axis=0)
    return Combined(
        mean,
        kept,
        lambda probabilities: np.sum(
            [weight * forecast.quantiles(probabilities) for weight, forecast in parts], axis=0
        ),
        expected=None if any(forecast.is_median for _, forecast in parts) else mean,
    )


def median(fits: PoolFits, names: Sequence[str]) -> Combined:
    """The median of the forecasts, and of each quantile."""
    kept = usable_weights(fits, names, [1.0] * len(names))
    if not kept:
        return _stand_in(fits, names[0])
    return Combined(
        np.median([fits[name].mean for name in kept], axis=0),
        kept,
        lambda probabilities: np.median([fits[name].quantiles(probabilities) for name in kept], axis=0),
    )


def _stand_in(fits: PoolFits, name: str) -> Combined:
    """Every chosen member failed, so none has weight."""
    return Combined(fits[name].mean, {}, fits[name].quantiles, expected=fits[name].mean)
