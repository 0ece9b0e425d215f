"""Made-up series with the habits of business data: a signal, the way it is measured, and what goes wrong."""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.pool.deep.trace import Cycles
from scripts.pretraining.deep.behaviours import drawn_behaviours
from scripts.pretraining.deep.economy import economic_signal
from scripts.pretraining.deep.nature import natural_series
from scripts.pretraining.deep.processes import textbook_series
from scripts.pretraining.deep.shapes import Dice, around, fading, lasting

HOURLY, DAILY, WEEKDAYS, WEEKLY = Cycles(24, 168.0), Cycles(7, 365.25), Cycles(5, 260.89), Cycles(1, 52.18)
MONTHLY, QUARTERLY, YEARLY = Cycles(12, 84.0, 1.0), Cycles(4, 28.0, 3.0), Cycles(1, 0.0, 12.0)
_COARSE_SHARES = {MONTHLY: 0.6, QUARTERLY: 0.22, YEARLY: 0.14, Cycles(2, 14.0, 6.0): 0.02, Cycles(13, 91.0, 0.92): 0.02}
_FINE_SHARES = {
    DAILY: 0.34,
    HOURLY: 0.18,
    WEEKLY: 0.25,
    WEEKDAYS: 0.025,
    Cycles(6, 313.07): 0.01,
    Cycles(48, 336.0): 0.045,
    Cycles(96, 672.0): 0.025,
    Cycles(144, 1008.0): 0.01,
    Cycles(288, 2016.0): 0.035,
    Cycles(60, 1440.0): 0.01,
    Cycles(12, 84.0): 0.01,
    Cycles(9, 45.0): 0.01,
    Cycles(1, 26.09): 0.01,
    Cycles(1, 0.0): 0.04,
}


class Drawn(NamedTuple):
    y: FloatArray
    cycles: Cycles
    onsets: list[int]  # where a behaviour begins


def drawn_series(dice: Dice, is_coarse: bool, family: str = "business") -> Drawn:
    """The other families are `textbook`, `nature` and `total`."""
    shares = _COARSE_SHARES if is_coarse else _FINE_SHARES
    cycles = list(shares)[dice.random.choice(len(shares), p=list(shares.values()))]
    if is_coarse:
        count = cycles.short * dice.size(2.5, 50) if cycles.short > 4 else dice.size(14, 80 * cycles.short**0.8)
    elif not cycles.long:
        count = dice.size(30, 900)
    elif _is_within_days(cycles):
        count = min(cycles.long * dice.size(3, 20), 7000)
    else:
        count = cycles.long * dice.size(1.3, 7 if cycles.short > 1 else 12)
    own, count = cycles._replace(long=0.0) if is_coarse else cycles, int(count)
    if family == "textbook":
        y = textbook_series(dice, own, count)
    elif family == "nature" and own.long:
        y = natural_series(dice, own.short if _is_within_days(own) else own.long / 365.25, count)
    elif family == "total" and (own.long or is_coarse):
        y = _total(dice, own, count)
    else:
        y, onsets = _generated(dice, own, count)
        return Drawn(y, cycles, onsets)
    factor, onsets = drawn_behaviours(dice, max(own.short, 4), count) if dice.chance(0.12) else (np.ones(count), [])
    return Drawn(with_mishaps(dice, own, y * factor) if dice.chance(0.3) else y * factor, cycles, onsets)


def _total(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """Several series that share a season and a level, summed. Weeks and months are often summed from their days."""
    days = 30.44 * cycles.months if cycles.months else 365.25 / cycles.long
    if 1.5 < days < 100 and count * days < 6000 and dice.chance(0.5):
        ends = (np.arange(count + 1) * days).astype(int)
        return np.add.reduceat(_total(dice, DAILY, ends[-1]), ends[:-1])
    common = _signal(dice, cycles, count) + _level(dice, cycles, count) * dice.size(0.2, 1)
    y, own = np.zeros(count), dice.size(0.1, 1)
    for _ in range(dice.whole(1, 4)):
        factor = drawn_behaviours(dice, max(cycles.short, 4), count)[0] if dice.chance(0.2) else 1.0
        signal = common * dice.between(0.5, 1.2) + own * (_level(dice, cycles, count) + _incidents(dice, cycles, count))
        part = np.exp((signal + dice.noise(count) * dice.size(0.01, 0.3)).clip(-9, 7)) * factor
        y += part / (part.mean() + 1e-9) * dice.size(0.1, 1)
    return dice.random.poisson(y * dice.size(1, 3000)).astype(float) if dice.chance(0.4) else y


def _signal(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    if cycles.months:
        return economic_signal(dice, cycles, count)
    return _days(dice, cycles, count) if _is_within_days(cycles) else _years(dice, cycles, count)


def _is_within_days(cycles: Cycles) -> bool:
    return 0 < cycles.long <= 24 * cycles.short and cycles.short > 1


def _generated(dice: Dice, cycles: Cycles, count: int) -> tuple[FloatArray, list[int]]:
    kind, has_behaviours = dice.random.random(), dice.chance(0.2 if _is_within_days(cycles) else 0.36)
    factor, onsets = drawn_behaviours(dice, max(cycles.short, 4), count) if has_behaviours else (np.ones(count), [])
    if kind < 0.045:
        y, onsets = _nearly_exact(dice, cycles, count), []
    elif kind < (0.45 if cycles.short >= 60 else 0.13 if _is_within_days(cycles) else 0.06):
        y = _machine(dice, cycles, count) * factor
    elif cycles.months and kind < 0.7:
        signal = economic_signal(dice, cycles, count)
        y = _measured(dice, cycles, signal, factor) if dice.chance(0.6) else np.exp(signal.clip(-7, 7)) * factor
    else:
        signal = _days(dice, cycles, count) if _is_within_days(cycles) else _years(dice, cycles, count)
        signal += _level(dice, cycles, count) * (0.05 if dice.chance(0.15) else 1) + _incidents(dice, cycles, count)
        y = _measured(dice, cycles, signal * (dice.size(0.1, 1) if dice.chance(0.15) else 1), factor)
    if y.min() >= 0 and dice.chance(0.03):  # a running total
        return np.cumsum(y) + y.mean() * count * dice.size(0.01, 10) * dice.chance(0.3), onsets
    return with_mishaps(dice, cycles, y), onsets


def _level(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    block = max(cycles.short, 3)
    level = dice.wander(count, block * dice.size(5, 300), dice.chance(0.3)) * dice.size(0.01, 0.45)
    if dice.chance(0.75):
        level += dice.wander(count, dice.size(0.6, 3 * block), dice.chance(0.35)) * dice.size(0.008, 0.3)
    if dice.chance(0.25):
        level += dice.regimes(count, dice.size(0.5, 10), dice.whole(0, 1) * 3) * dice.size(0.04, 0.5)
    if dice.chance(0.35):
        slope = dice.between(-0.6, 1) + dice.regimes(count, dice.size(0.1, 3)) * dice.between(0, 0.7)
        level += np.cumsum(slope) / count * dice.size(0.1, 2)
    if dice.chance(0.04):  # a launch that saturates
        level -= np.log1p(np.exp((dice.between(0, 0.8) - np.arange(count) / count) * dice.size(3, 30))).clip(0, 5)
    return level - level.mean()


def _days(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """Data finer than daily: each kind of day has its shape, which drifts, and holidays look like Sundays."""
    if dice.chance(0.05):
        return np.zeros(count)
    short, week = cycles.short, round(cycles.long / cycles.short)
    clock = np.arange(count) + dice.whole(0, short * week)
    day, days = clock // short, clock[-1] // short + 1
    working = dice.curve(short)
    shapes = np.tile(working, (week, 1))
    if dice.chance(0.75):
        other = dice.between(0, 1) ** 2
        rest = np.roll(working, dice.whole(0, short // 10)) * dice.between(0.3, 1) * (1 - other / 2)
        rest += other * dice.curve(short) * 0.7 + dice.between(-1.3, 0.4) * dice.between(0, 1)
        shapes[-1] = rest
        shapes[-2] = rest + dice.between(0, 0.6) * (working - rest) if dice.chance(0.85) else working
        own = dice.size(0.02, 0.35)
        for number in range(max(week - 7, 0), week):
            shapes[number] += own * (2 if number >= week - 3 else 0.7) * (dice.curve(short) * 0.7 + dice.between(-1, 1))
    kinds = np.arange(days) % week
    if dice.chance(0.6):
        kinds[lasting(dice.events(days, days / dice.size(25, 120)), int(dice.size(1, 3))) > 0] = week - 1
    signal = shapes[kinds[day], clock % short]
    if dice.chance(0.6):  # the cut between days is smooth
        signal = np.convolve(signal, [0.15, 0.7, 0.15], "same")
    for _ in range(dice.whole(0, 3)):
        strength = dice.wander(count, short * dice.size(0.5, 60), True) * dice.size(0.02, 0.35)
        signal += (working if dice.chance(0.4) else dice.curve(short))[clock % short] * strength
    if dice.chance(0.4):
        signal += dice.noise(days)[day] * dice.size(0.02, 0.3) * (1 + dice.between(0, 1) * np.tanh(signal))
    return signal * dice.size(0.06, 1.3)


def _years(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """Daily or weekly data, or data with no season: a week, a year with its feasts, and perhaps a month."""
    short, year, _ = cycles
    clock, signal = np.arange(count) + dice.whole(0, 4000), np.zeros(count)
    if short > 1 and dice.chance(0.88):
        week = dice.curve(short)[clock % short] * (1 + dice.wander(count, short * 30) * dice.size(0.02, 0.4))
        week += dice.curve(short)[clock % short] * dice.wander(count, short * dice.size(3, 80)) * dice.size(0.02, 0.3)
        signal += week * dice.size(0.03, 0.7)
    if year and dice.chance(0.8):
        season = around(
            dice.curve(min(int(year), 120)), clock / year + dice.wander(count, year) * dice.size(1e-3, 0.03)
        )
        signal += season * dice.size(0.02, 0.8) * (1 + dice.wander(count, year) * dice.size(0.02, 0.4))
        if dice.chance(0.3):  # each week of the year has a level of its own
            signal += dice.noise(53)[(clock % year / year * 52).astype(int)] * dice.size(0.01, 0.15)
    if year and dice.chance(0.6):
        signal += _feasts(dice, cycles, clock)
    if year and dice.chance(0.2):
        signal += around(dice.curve(30), clock / year * 12) * dice.size(0.02, 0.25)
    return signal


def _feasts(dice: Dice, cycles: Cycles, clock: IntArray) -> FloatArray:
    short, year, _ = cycles
    effect, strength = np.zeros(len(clock) + 1), dice.size(0.08, 1.4)
    years = np.arange(clock[0] // year, clock[-1] // year + 1)
    sign = dice.random.choice([-1, 1])
    for _ in range(dice.whole(1, 8)):
        places, kind = (years + dice.random.random()) * year, dice.random.random()
        if kind < 0.4:
            places = places // short * short + dice.whole(0, short - 1)
        elif kind < 0.5:
            places += dice.random.integers(-2, 3, len(years)) * short
        elif kind < 0.62:  # a peak that wanders by a week
            places += dice.random.integers(-1, 2, len(years)) * short
        sizes = strength * sign * dice.between(-0.5, 1.5) * (1 + 0.15 * dice.random.standard_normal(len(years)))
        before = int(dice.size(1, 4 * short + 1)) if dice.chance(0.4) else 1
        for lead in range(-1, before):
            share = 1 - lead / before if lead >= 0 else dice.between(-0.6, 0.4)
            at = places.astype(int) - clock[0] - lead
            effect[np.where((at >= 0) & (at < len(clock)), at, -1)] += sizes * share
    return effect[:-1]


def _incidents(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """Promotions, bursts, and a cycle that nobody named."""
    block, effect = max(cycles.short, 2), np.zeros(count)
    if dice.chance(0.22):
        marks = dice.events(count, count / block * dice.size(0.02, 0.35))
        sizes = 1 + dice.between(0, 0.6) * dice.random.standard_normal(count)
        length = block if dice.chance(0.3) else int(dice.size(1, 2 * block))
        effect += lasting(marks * sizes, length).clip(-2, 2) * dice.size(0.1, 1.3) * (1 if dice.chance(0.8) else -1)
    if dice.chance(0.22):
        marks = dice.events(count, count / block * dice.size(0.01, 0.3)) * dice.random.exponential(1, count)
        bursts = fading(marks, dice.size(0.4, 2 * block))
        effect += np.log1p(bursts * dice.size(0.2, 5)) * (1 if dice.chance(0.8) else -0.5)
    if dice.chance(0.12 if cycles.long else 0.4):
        period = cycles.short * dice.whole(2, 4) if dice.chance(0.4) and block > 2 else int(dice.size(2, 100))
        effect += dice.curve(period)[np.arange(count) % period] * dice.size(0.04, 0.5)
    return effect


def _measured(dice: Dice, cycles: Cycles, signal: FloatArray, factor: FloatArray) -> FloatArray:
    count, kind, random = len(signal), dice.random.random(), dice.random
    noise = dice.noise(count) * dice.size(0.004, 0.3)
    if dice.chance(0.3):
        noise *= np.exp(dice.wander(count, cycles.short * dice.size(1, 40)).clip(-3, 3) * dice.between(0.2, 0.7))
    if dice.chance(0.3):
        noise += np.roll(noise, 1) * dice.between(-0.4, 0.8)
    if kind < 0.22:
        y = signal + noise
        if dice.chance(0.25):  # like a price, which is steep at both ends
            y = np.sinh((y / y.std() * dice.between(0.3, 1)).clip(-5, 5))
        y += y.std() * dice.random.choice([0, 1, 3, 10, 50])
        if dice.chance(0.15):
            y = np.maximum(y - np.quantile(y, dice.between(0.05, 0.6)), 0)
        return factor * (np.minimum(y, np.quantile(y, dice.between(0.6, 0.97))) if dice.chance(0.1) else y)
    if kind < 0.6:
        y = np.exp((signal + noise).clip(-9, 7))
        return factor * (np.logaddexp(0, 3 * (1 + signal + noise)) if dice.chance(0.25) else y)
    rate = np.exp((signal + noise / 2).clip(-9, 6)) * (dice.size(0.05, 15) if dice.chance(0.6) else dice.size(10, 3000))
    if dice.chance(0.6):
        shape = dice.size(0.7, 60)
        rate *= random.gamma(shape, 1 / shape, count)
    if dice.chance(0.1):  # lumpy orders
        orders = random.poisson((rate * factor / np.mean(rate) * dice.size(0.02, 3)).clip(0, 1e9))
        return np.ceil(orders * np.exp(random.standard_normal(count) * dice.size(0.2, 1.3)) * dice.size(1, 100))
    y = random.poisson((rate * factor).clip(0, 1e12)).astype(float)
    if dice.chance(0.1):  # orders of several units
        y *= random.geometric(dice.between(0.2, 0.8), count)
    return y * np.exp(dice.wander(count, 3) * 0.1) if dice.chance(0.1) else y


def _machine(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """Like a server's load: a few steady states, timed jobs, spikes and coarse readings."""
    block, clock = max(cycles.short, 8), np.arange(count)
    y = np.exp(dice.regimes(count, dice.size(0.5, 8)).clip(-3, 3) * dice.size(0.04, 0.8))
    if dice.chance(0.5):
        y += np.abs(dice.regimes(count, count / block * dice.size(0.05, 6), dice.whole(2, 4))) * dice.size(0.02, 5)
    y *= 1 + dice.wander(count, block * dice.size(0.05, 10)) * dice.size(0.002, 0.15)
    y *= np.exp(dice.noise(count) * dice.size(0.005, 0.6))
    for _ in range(dice.whole(0, 3)):
        period = max(2, block // dice.random.choice([1, 1, 2, 4, 12, 24, 24, 24, 48, 96]))
        period = dice.whole(2, 15) if dice.chance(0.15) else period
        timing = clock * (1 + dice.chance(0.15) * dice.size(1e-4, 5e-3)) + dice.whole(0, period)
        job = (timing % period < dice.size(1, max(1.1, period / 6))) * (
            dice.random.random(count) > dice.size(1e-3, 0.3)
        )
        y += job * dice.size(0.05, 20) * (1 + dice.noise(count) * dice.size(0.01, 0.4))
    if dice.chance(0.6):
        spikes = dice.events(count, count * dice.size(0.001, 0.15)) * np.exp(dice.noise(count) * dice.size(0.05, 1))
        y += lasting(spikes, int(dice.size(1, 8))) * dice.size(0.2, 50)
    if dice.chance(0.3):
        y *= np.exp(dice.curve(block)[clock % block] * dice.size(0.02, 0.5))
    y = np.maximum(y - dice.chance(0.2) * np.quantile(y, dice.between(0.1, 0.9)), 0)
    step = y.std() * dice.size(0.02, 1.5) + 1e-9
    return np.round(y / step) * step if dice.chance(0.35) else y


def _nearly_exact(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    clock = np.arange(count)
    y = 1 + dice.chance(0.7) * dice.between(-0.7, 3) * clock / count
    y = np.exp(y * dice.size(0.5, 2)) if dice.chance(0.3) else y
    for period in (cycles.short, cycles.long):
        if period > 1 and dice.chance(0.6):
            season = around(dice.curve(round(period)), clock / period) * dice.size(0.02, 0.3)
            y = y * (1 + season) if dice.chance(0.4) else y + season
    return y + dice.random.standard_normal(count) * dice.size(1e-4, 0.03) * dice.chance(0.85)


def with_mishaps(dice: Dice, cycles: Cycles, y: FloatArray) -> FloatArray:
    """Closures, off-seasons, stock-outs, returns, typos and gaps."""
    count, (short, long, _), y = len(y), cycles, y.copy()
    clock, block = np.arange(count) + dice.whole(0, 9999), max(cycles.short, 2)
    if y.min() >= 0:
        closed = np.nan if dice.chance(0.5) else 0.0
        if short > 1 and dice.chance(0.12):
            y[clock % short < max(1, short * dice.between(0, 0.3 if short <= 7 else 0.6))] = closed
        if long and dice.chance(0.06):
            y[clock % long < (short * dice.whole(1, 2) if long <= 24 * short else long * dice.between(0.03, 0.7))] = (
                closed
            )
        if dice.chance(0.12):
            y[_spells(dice, count, dice.size(1, 12), 2 if cycles.months else 8 * block)] = 0
        if dice.chance(0.06):
            y[dice.random.random(count) < dice.size(0.003, 0.05)] = 0
        if dice.chance(0.03):  # returns
            y[dice.events(count, dice.size(1, 5)) > 0] = -y.mean() * dice.size(0.1, 4)
    if dice.chance(0.1):
        y[dice.events(count, dice.size(1, 8)) > 0] *= dice.size(2, 30) ** dice.random.choice([-1, 1, 1])
    if dice.chance(0.2):
        y[_spells(dice, count, dice.size(1, 15), 2 if cycles.months else 6 * block)] = np.nan
    if dice.chance(0.15):
        y[dice.random.random(count) < dice.size(0.003, 0.2)] = np.nan
    return y


def _spells(dice: Dice, count: int, expected: float, longest: int) -> BoolArray:
    inside, typical = np.zeros(count, dtype=bool), dice.size(1, longest)
    for start in np.flatnonzero(dice.events(count, expected)):
        inside[start : start + 1 + int(dice.random.exponential(typical))] = True
    return inside
