"""Questions about the horizon as a whole, answered from sample paths."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pipeline.options import Options, label
from chordcast.preparation.outlook import Outlook


def answer_names(options: Options) -> list[str]:
    return [
        "total",
        "expected-total",
        *(f"total-q-{label(probability)}" for probability in options.total_quantiles),
        *(f"max-q-{label(probability)}" for probability in options.max_quantiles),
        *(f"p-{what}-above-{label(value)}" for value in options.exceed for what in ("total", "max")),
        *(f"{what}-{label(level)}" for level in options.service_level for what in ("stock", "safety-stock")),
    ]


def answers(point: FloatArray, outlook: Outlook, options: Options) -> list[float]:
    """In the order of `answer_names`. Safety stock is the stock less the forecast total."""
    paths, total = outlook.paths(), point.sum()
    totals, maxima = paths.sum(axis=1), paths.max(axis=1)
    stocks = np.quantile(totals, np.array(options.service_level) / 100)
    return [
        total,
        outlook.mean.sum(),
        *np.quantile(totals, options.total_quantiles),
        *np.quantile(maxima, options.max_quantiles),
        *(np.mean(outcomes > value) for value in options.exceed for outcomes in (totals, maxima)),
        *(amount for stock in stocks for amount in (stock, stock - total)),
    ]
