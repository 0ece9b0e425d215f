"""The choice of a TBATS structure by AICc, one part at a time: power and trend, harmonics, then ARMA errors."""

import math
from collections.abc import Sequence

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.errors import FitError
from chordcast.pool.arima.search import search_orders
from chordcast.pool.tbats.fitting import Structure, TbatsFit, box_cox, fit_structure
from chordcast.pool.tbats.harmonics import available_frequencies, first_counts

_MOST_HARMONIC_MOVES = 3


def select_tbats(
    y: FloatArray, seasons: Seasons, transform: bool | None, trends: Sequence[str], arma_errors: bool
) -> TbatsFit:
    """`y` is of unit size, and has a geometric mean of 1 unless `transform` is False."""
    seasons = tuple(season for season, own in zip(seasons, available_frequencies(seasons), strict=True) if own)
    powers: list[float | None] = [None] if transform is False else [1.0 if transform else None, 0.0]
    harmonics = first_counts(box_cox(y, powers[-1]), seasons) if seasons else ()
    fits = [fit_structure(y, Structure(power, trend, seasons, harmonics)) for trend in trends for power in powers]
    best = _best(*fits)
    if transform is not False:
        best = _refine_power(y, *(fit for fit in fits if fit.structure.trend == best.structure.trend))
    for index in range(len(seasons)):
        best = _refine_harmonics(y, best, index)
    if seasons:
        plain = best.structure._replace(seasons=(), harmonics=())
        best = _best(best, *(fit_structure(y, plain._replace(trend=trend)) for trend in trends))
    if not math.isfinite(best.aicc):
        raise FitError(f"none of its structures can be fitted to these {len(y)} points")
    return _best(best, _with_arma_errors(y, best)) if arma_errors else best


def _best(*fits: TbatsFit) -> TbatsFit:
    return min(fits, key=lambda fit: fit.aicc)


def _refine_power(y: FloatArray, plain: TbatsFit, logged: TbatsFit) -> TbatsFit:
    """Try the square root, then the lowest point of the parabola through the three log likelihoods."""
    start = min(plain, logged, key=lambda fit: fit.squares)
    root = fit_structure(y, plain.structure._replace(power=0.5), start.x)
    at_zero, at_half, at_one = (math.log(fit.squares + 1e-300) for fit in (logged, root, plain))
    bend = at_zero - 2 * at_half + at_one
    power = 0.5 + (at_zero - at_one) / (4 * bend) if bend > 0 else 0.5
    best = _best(plain, logged, root)
    if 0.02 < power < 0.98 and abs(power - 0.5) > 0.02:
        return _best(best, fit_structure(y, plain.structure._replace(power=power), root.x))
    return best


def _refine_harmonics(y: FloatArray, best: TbatsFit, index: int) -> TbatsFit:
    most = len(available_frequencies(best.structure.seasons)[index])
    for move in (1, -1):
        first = best
        for _ in range(_MOST_HARMONIC_MOVES):
            counts = list(best.structure.harmonics)
            counts[index] += move
            if not 1 <= counts[index] <= most:
                break
            moved = fit_structure(y, best.structure._replace(harmonics=tuple(counts)), best.x)
            if not moved.aicc < best.aicc:
                break
            best = moved
        if best is not first:
            break
    return best


def _with_arma_errors(y: FloatArray, fit: TbatsFit) -> TbatsFit:
    """The orders that the ARIMA search finds in the errors, fitted together with everything else."""
    size = math.sqrt(fit.squares / len(y))
    if size < 1e-7:
        return fit
    arma = search_orders(fit.errors / size, 1, (None, None, 0, 0, 0))
    if len(arma.x) == 0:
        return fit
    structure = fit.structure._replace(p=arma.orders.p, q=arma.orders.q)
    return fit_structure(y, structure, np.concatenate([fit.x, np.clip(arma.x, -0.99, 0.99)]))
