"""Questions about the horizon as a whole, answered from sample paths."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pipeline.options import Options, label
from chordcast.preparation.distribution import Distribution


def answer_names(options: Options) -> list[str]:
    return [
        "total",
        "expected-total",
        *(f"total-q-{label(probability)}" for probability in options.total_quantiles),
        *(f"max-q-{label(probability)}" for probability in options.max_quantiles),
        *(f"p-{what}-above-{label(value)}" for value in options.exceed for what in ("total", "max")),
        *(f"{what}-{label(level)}" for level in options.service_level for what in ("stock", "safety-stock")),
    ]


def outcomes(totals: FloatArray, maxima: FloatArray, options: Options) -> FloatArray:
    """(series, answers) that need paths, from each series' totals and maxima by path. The stocks come last."""
    return np.vstack(
        [
            np.quantile(totals, options.total_quantiles, axis=1),
            np.quantile(maxima, options.max_quantiles, axis=1),
            *(np.mean(drawn > value, axis=1) for value in options.exceed for drawn in (totals, maxima)),
            np.quantile(totals, np.array(options.service_level) / 100, axis=1),
        ]
    ).T


def answers(
    point: FloatArray, distribution: Distribution, options: Options, known: FloatArray | None = None
) -> list[float]:
    """In the order of `answer_names`, from the paths unless their outcomes are `known`."""
    if known is None:
        paths = distribution.paths()
        known = outcomes(paths.sum(axis=1)[None], paths.max(axis=1)[None], options)[0]
    total, (others, stocks) = point.sum(), np.split(known, [len(known) - len(options.service_level)])
    return [total, distribution.mean.sum(), *others, *(amount for stock in stocks for amount in (stock, stock - total))]
