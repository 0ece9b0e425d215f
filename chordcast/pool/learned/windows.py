"""What the global members see of a history: its recent course in units of its own typical change."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.learned.families import Family

_CYCLES = 4
_TINY = 1e-3


@dataclass(frozen=True)
class Windows:
    """A batch of forecast origins. Forecasts are `last + unit * x`; all but `last` and `unit` are float32."""

    last: FloatArray  # (batch,)
    unit: FloatArray  # (batch,) 0 where the span never changes
    course: FloatArray  # (batch, inputs) recent changes and levels, squashed
    summary: FloatArray  # (batch, statistics)
    anchor: FloatArray  # (batch, horizon) a first guess: the seasonal pattern, as far as it has repeated
    candidates: FloatArray  # (batch, candidates, horizon) simple forecasts, less the anchor


def windows_at(family: Family, values: FloatArray, starts: IntArray, origins: IntArray) -> Windows:
    """Windows on the histories `values[start:origin]`. Nothing at or after an origin is read."""
    places = origins[:, None] + np.arange(-family.span, 0)
    known = places >= starts[:, None]
    raw = values[np.maximum(places, starts[:, None])]
    last, lengths = raw[:, -1], origins - starts
    # Two steps of scaling keep float32 exact enough at any magnitude.
    reach = np.abs(raw - last[:, None]).max(axis=1)
    z = ((raw - last[:, None]) / np.where(reach > 0, reach, 1)[:, None]).astype(np.float32)

    changes = [_changes(z, known, lag) for lag in (1, *family.lags)]
    sizes = np.column_stack([_recent_mean(np.abs(change), mask, family.window) for change, mask in changes])
    sizes = np.where(sizes > 0, sizes, sizes[:, :1])
    unit = np.maximum(sizes[:, :2].min(axis=1), np.maximum(0.02 * sizes[:, 0], 1e-5))
    z /= unit[:, None]
    changes = [(change / unit[:, None], mask) for change, mask in changes]
    level = np.clip(last / np.where(reach > 0, reach, 1) / unit, -1e4, 1e4).astype(np.float32)

    repeats = [_repetition(*changes[0], lag) for lag in family.lags]
    anchor, candidates = _candidates(family, z, level, lengths, repeats)
    window = slice(-family.window, None)
    blocks = z.reshape(len(z), -1, family.block).mean(axis=2)
    course = [*(change[:, window] for change, _ in changes[:2]), z[:, window] / 3, blocks / 6]
    course += [candidates[:, -1] / 2] if family.lags else []
    return Windows(
        last,
        unit * reach,
        np.hstack([np.arcsinh(np.hstack(course)), known[:, window]], dtype=np.float32),
        np.column_stack([*_statistics(family, z, level, lengths, changes), *repeats]).astype(np.float32),
        anchor,
        candidates,
    )


def _changes(z: FloatArray, known: np.ndarray, lag: int) -> tuple[FloatArray, FloatArray]:
    mask = known[:, :-lag].astype(np.float32)
    return (z[:, lag:] - z[:, :-lag]) * mask, mask


def _recent_mean(values: FloatArray, mask: FloatArray, memory: float) -> FloatArray:
    """Weights fade by a factor of e every `memory` points. Masked values are already zero."""
    fading = np.exp(np.arange(-values.shape[1], 0, dtype=np.float32) / np.float32(memory))
    return (values @ fading) / np.maximum(mask @ fading, np.float32(1e-20))


def _repetition(change: FloatArray, mask: FloatArray, lag: int) -> FloatArray:
    """The correlation of the changes with those one cycle before."""
    centred = (change - _recent_mean(change, mask, 1e6)[:, None]) * mask
    now, before = centred[:, lag:] * mask[:, :-lag], centred[:, :-lag]
    memory = max(4 * lag, 40)
    products = [_recent_mean(a * b, mask[:, :-lag], memory) for a, b in ((now, before), (now, now), (before, before))]
    pairs = mask[:, :-lag].sum(axis=1)
    return products[0] / np.sqrt(products[1] * products[2] + 1e-12) * np.minimum(pairs / min(lag, 12), 1)


def _statistics(
    family: Family, z: FloatArray, level: FloatArray, lengths: IntArray, changes: list[tuple[FloatArray, FloatArray]]
) -> list[FloatArray]:
    found: list[FloatArray] = [np.arcsinh(level) / 2, np.log(np.minimum(lengths, 4 * family.span)) / 2 - 1.5]
    found += [np.arcsinh(extreme / 3) for extreme in (z.max(axis=1), z.min(axis=1))]
    for change, mask in changes:
        size, successive = np.abs(change), change[:, 1:] * change[:, :-1]
        for memory in (family.window / 8, family.window / 2, 1e6):
            typical = _recent_mean(size, mask, memory) + _TINY
            found += [np.log(typical + 0.05), _recent_mean(change, mask, memory) / typical]
        square = _recent_mean(change * change, mask, 2 * family.window) + _TINY
        found += [_recent_mean(successive, mask[:, :-1], 2 * family.window) / square, np.log(square + 0.05) / 2]
        found.append(_recent_mean(mask * (change == 0), mask, family.window))
    return found


def _candidates(
    family: Family, z: FloatArray, level: FloatArray, lengths: IntArray, repeats: list[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    steps, rows = np.arange(1, family.horizon + 1, dtype=np.float32), np.arange(len(z))
    season = family.lags[0] if family.lags and family.lags[0] <= family.window else 1
    trends = []
    for reach in (max(2 // season, 1) * season, max(6 // season, 2) * season, family.span - season):
        back = np.maximum(np.minimum(reach, lengths - 1) // season * season, 1)
        trends.append(-(z[rows, -1 - back] / back.astype(np.float32))[:, None] * steps)
    anchor = np.zeros_like(trends[0])
    if not family.lags:
        return anchor, np.stack(trends, axis=1) / 2
    seasonal = [found for lag in reversed(family.lags) for found in _past_cycles(family, z, level, lengths, lag)]
    main = seasonal[-1]
    anchor = np.clip(1.5 * repeats[0] - 0.3, 0, 1)[:, None] * main
    return anchor, np.stack([*(trend / 2 for trend in trends), *(found - anchor for found in seasonal)], axis=1)


def _past_cycles(family: Family, z: FloatArray, level: FloatArray, lengths: IntArray, lag: int) -> list[FloatArray]:
    """Forecasts that repeat earlier cycles' values, or their moves from the same place in the cycle."""
    steps = np.arange(1, family.horizon + 1)
    cycles = min(_CYCLES if lag > 12 else _CYCLES + 1, (family.span - 1) // lag)
    back = lag * np.arange(1, cycles + 1)
    within = (steps - 1) % lag + 1
    values, bases = z[:, within - back[:, None] - 1], z[:, -1 - back]
    usable = (back < lengths[:, None]).astype(np.float32)
    # Each cycle's own rise is taken out of its moves, so that they carry no trend.
    rises = np.hstack([np.zeros_like(bases[:, :1]), bases[:, :-1]]) - bases
    moves = values - bases[:, :, None] - rises[:, :, None] * (within / lag).astype(np.float32)
    then = bases + level[:, None]
    growth = np.clip(np.divide(level[:, None], then, out=np.ones_like(then), where=then > _TINY), 0.5, 2)
    shares = usable * 0.85 ** np.arange(cycles, dtype=np.float32)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), _TINY)
    recent = z[:, -lag:].mean(axis=1)[:, None]
    profiles = values - np.stack([z[:, -end : -end + lag or None].mean(axis=1) for end in back], axis=1)[:, :, None]

    def blend(weights: FloatArray, parts: FloatArray) -> FloatArray:
        return (weights[:, None] @ parts)[:, 0]

    first = usable[:, :1]
    return [
        values[:, 0] * first,
        blend(shares, values),
        (blend(shares, profiles) + recent) * first,
        moves[:, 0] * first,
        blend(shares * growth, moves),
        blend(shares, moves),
    ]
