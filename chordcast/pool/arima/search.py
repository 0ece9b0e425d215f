"""The stepwise search: start from four models, and move to the first neighbour that lowers the AICc."""

import math
from collections.abc import Iterator

from chordcast.arrays import FloatArray
from chordcast.errors import FitError
from chordcast.pool.arima.fitting import ArmaFit, Orders, fit_arma

Fixed = tuple[int | None, int | None, int | None, int | None, int | None]
"""A value, or None to choose, for each field of `Orders`."""

_MOST_MODELS = 94
_MOST_EXACT_WORK = 3600
"""Past this many points times the period, candidates are ranked by conditional least squares."""
_MOST_EXACT_REFITS = 8

_PAIR_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


def search_orders(w: FloatArray, period: int, fixed: Fixed) -> ArmaFit:
    """The best ARMA model found for a differenced series of about unit size."""
    if len(w) < 3:
        raise FitError(f"its differences leave {len(w)} points, and it needs 3")
    exact = period == 1 or len(w) * period <= _MOST_EXACT_WORK
    ranked = sorted(_Search(w, period, fixed, exact).run(), key=lambda fit: (_score(fit), fit.aicc))
    if not exact:
        ranked = _refit_exactly(w, period, ranked)
    if not math.isfinite(ranked[0].aicc):
        raise FitError(f"its orders can't be fitted to {len(w)} differenced points")
    return ranked[0]


def _score(fit: ArmaFit) -> float:
    return fit.aicc if fit.clear_of_unit_roots else math.inf


def _refit_exactly(w: FloatArray, period: int, ranked: list[ArmaFit]) -> list[ArmaFit]:
    refits = []
    for fit in ranked[:_MOST_EXACT_REFITS]:
        refits.append(fit_arma(w, fit.orders, period, start=fit.x))
        if math.isfinite(_score(refits[-1])):
            break
    return sorted(refits, key=lambda fit: (_score(fit), fit.aicc))


class _Search:
    def __init__(self, w: FloatArray, period: int, fixed: Fixed, exact: bool) -> None:
        self._w, self._period, self._exact = w, period, exact
        ordinary = min(5, len(w) // 3)
        seasonal = min(2, len(w) // (3 * period)) if period > 1 else 0
        if seasonal:  # An ordinary lag as long as the season would repeat the seasonal one.
            ordinary = min(ordinary, period - 1)
        limits = (ordinary, ordinary, seasonal, seasonal, 1)
        self._lowest = [int(value or 0) for value in fixed]
        self._highest = [limit if value is None else int(value) for value, limit in zip(fixed, limits, strict=True)]
        self._fits: dict[tuple[int, ...], ArmaFit] = {}

    def run(self) -> list[ArmaFit]:
        """Every model tried."""
        start = 2 if len(self._w) >= 10 else 1
        for orders in ((0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (start, start, 1, 1, 1), (0, 0, 0, 0, 0)):
            self._try(tuple(map(min, map(max, orders, self._lowest), self._highest)))
        best: ArmaFit | None = min(self._fits.values(), key=_score)
        while best is not None:
            best = self._better_neighbour(best)
        return list(self._fits.values())

    def _try(self, orders: tuple[int, ...]) -> ArmaFit:
        if orders not in self._fits:
            self._fits[orders] = fit_arma(self._w, Orders(*orders), self._period, self._exact)
        return self._fits[orders]

    def _better_neighbour(self, best: ArmaFit) -> ArmaFit | None:
        for orders in self._neighbours(best.orders):
            if orders not in self._fits and len(self._fits) < _MOST_MODELS and _score(self._try(orders)) < _score(best):
                return self._fits[orders]
        return None

    def _neighbours(self, orders: Orders) -> Iterator[tuple[int, ...]]:
        low, high = self._lowest, self._highest
        for at in (2, 0):
            for ar_move, ma_move in _PAIR_MOVES:
                ar, ma = orders[at] + ar_move, orders[at + 1] + ma_move
                if low[at] <= ar <= high[at] and low[at + 1] <= ma <= high[at + 1]:
                    yield (*orders[:at], ar, ma, *orders[at + 2 :])
        if low[4] != high[4]:
            yield (*orders[:4], 1 - orders.constant)
