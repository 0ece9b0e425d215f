"""What can befall a series of any frequency: shifts, recoveries, turning points, launches and ends.

Each behaviour is a factor on the series' expected value. Passing and lasting ones begin alike, so the network learns
that its interval must hold both.
"""

import numpy as np
from scipy.special import expit

from chordcast.arrays import FloatArray
from scripts.pretraining.deep.shapes import Dice


def drawn_behaviours(dice: Dice, block: int, count: int) -> tuple[FloatArray, list[int]]:
    """The product of one to three behaviours, and where each begins. `block` is a short cycle, or a few points."""
    factor, onsets = np.ones(count), []
    for _ in range(int(dice.size(1, 3.6))):
        behaviour = list(_SHARES)[dice.random.choice(len(_SHARES), p=list(_SHARES.values()))]
        onsets.append(int(count * dice.between(0.05, 1) ** (1.5 if behaviour is _launch else 0.6)))
        factor *= behaviour(dice, np.arange(count, dtype=float) - onsets[-1], block)
    return factor, onsets


def _jump(dice: Dice) -> float:
    return dice.size(0.15, 1.6) * (1 if dice.chance(0.55) else -1)


def _risen(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    return np.clip((since + 1) / (1 if dice.chance(0.7) else dice.size(1, 3 * block)), 0, 1)


def _lasting_shift(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    return np.exp(_jump(dice) * _risen(dice, since, block))


def _passing_shift(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    length = dice.size(1, 10 * block)
    return np.exp(_jump(dice) * _risen(dice, since, block) * (1 - _risen(dice, since - length, block)))


def _recovery(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    """A shock that fades, and may leave part of itself."""
    size, kept = dice.size(0.2, 2.5) * (1 if dice.chance(0.35) else -1), dice.between(0, 0.4) * dice.chance(0.4)
    fading = np.exp(-np.maximum(since - dice.size(0.3, 3 * block), 0) / dice.size(1, 12 * block))
    return 1 + np.expm1(size) * _risen(dice, since, block) * (kept + (1 - kept) * fading)


def _turning_point(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    slope, length = (
        dice.size(0.1, 2.5) / len(since) * (1 if dice.chance(0.55) else -1),
        dice.size(3 * block, 4 * len(since)),
    )
    rounding = dice.size(0.3, 4 * block)
    bend = np.minimum(rounding * np.logaddexp(0, since / rounding), length)
    return np.exp(np.clip(slope * (since * dice.between(0, 1.3) - bend * dice.between(0.8, 2.5)), -4, 4))


def _launch(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    """From nothing: at once, with a rush, by a ramp, or by growth that compounds and then levels off or ebbs."""
    kind, length, after = dice.random.random(), dice.size(2 * block, 30 * block), np.maximum(since, 0)
    if kind < 0.3:
        return (since >= 0) * 1.0
    if kind < 0.42:
        return (since >= 0) * (1 + dice.size(0.3, 6) * np.exp(-4 * after / length))
    if kind < 0.55:
        return (since >= 0) * -np.expm1(-3 * (after + 1) / length)
    folds = dice.between(2, 11)
    grown = expit(folds * (after / length - 1)) * np.exp(folds * dice.between(0.3, 1))
    if dice.chance(0.5):
        grown *= expit(-folds * dice.size(0.2, 1) * (after / length - dice.between(1, 1.6))) + dice.size(0.003, 0.3)
    return grown * (since >= 0 if dice.chance(0.7) else 1)


def _end(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    if dice.chance(0.6):
        return (since < 0) * 1.0
    length = dice.size(1, 15 * block)
    return np.exp(-np.maximum(since, 0) / length) * (since < length * dice.between(1, 5))


def _pause(dice: Dice, since: FloatArray, block: int) -> FloatArray:
    return 1.0 - ((since >= 0) & (since < dice.size(1, 5 * block)))


_SHARES = {
    _lasting_shift: 0.2,
    _passing_shift: 0.22,
    _recovery: 0.12,
    _turning_point: 0.14,
    _launch: 0.17,
    _end: 0.05,
    _pause: 0.1,
}
