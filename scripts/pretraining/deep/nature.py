"""Weekly and finer series that follow the weather, the roads or an epidemic."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from chordcast.arrays import FloatArray
from scripts.pretraining.deep.shapes import Dice, around, fading


class Clock(NamedTuple):
    days: FloatArray  # of each point, from a midnight on a Monday in midwinter
    in_a_day: float  # points

    @property
    def summer(self) -> FloatArray:
        return -np.cos(2 * np.pi * self.days / 365.25)

    @property
    def is_weekend(self) -> FloatArray:
        return 1.0 * (self.days % 7 >= 5) * (self.in_a_day >= 1)


def natural_series(dice: Dice, in_a_day: float, count: int) -> FloatArray:
    clock = Clock(np.arange(count) / in_a_day + dice.whole(0, 2555) + dice.whole(0, 23) / 24, in_a_day)
    by_hour = (_temperature, _sun, _wind, _load, _load, _load, _price, _price, _speed, _speed, _pollution, _outings)
    by_day = (_temperature, _sun, _wind, _load, _load, _price, _pollution, _outings, _outings, _epidemic, _epidemic)
    kinds = by_hour if in_a_day > 1 else by_day
    return kinds[dice.whole(0, len(kinds) - 1)](dice, clock)


def _weather(dice: Dice, clock: Clock, days: float) -> FloatArray:
    """Spells of about so many days, with shorter and longer ones on top, of about unit size."""
    count, memory = len(clock.days), days * clock.in_a_day
    spells = dice.wander(count, max(memory, 0.5), dice.chance(0.7)) + dice.wander(count, 8 * memory) * dice.size(
        0.1, 0.6
    )
    return spells + dice.wander(count, max(memory / dice.size(5, 50), 0.3)) * dice.size(0.03, 0.4)


def _daily(clock: Clock, curve: FloatArray) -> FloatArray:
    return around(curve, clock.days) * (clock.in_a_day > 1)


def _habits(dice: Dice, clock: Clock) -> FloatArray:
    """People's day and week, with days off."""
    working, day = dice.curve(24), clock.days.astype(int)
    other = np.roll(working, dice.whole(0, 2)) * dice.between(0.5, 1) + dice.curve(24) * dice.size(0.05, 0.6)
    is_off = (dice.random.random(day[-1] + 1) < dice.size(0.005, 0.04))[day] * (clock.in_a_day >= 1)
    rest = np.maximum(clock.is_weekend * np.where(day % 7 == 5, dice.between(0.5, 1), 1), is_off)
    return (1 - rest) * _daily(clock, working) + rest * (_daily(clock, other) + dice.between(-1.5, 0.4))


def _temperature(dice: Dice, clock: Clock) -> FloatArray:
    afternoon = np.cos(2 * np.pi * (np.arange(24) - 15) / 24) + dice.curve(24) * dice.size(0.03, 0.25)
    sunshine = expit(_weather(dice, clock, dice.size(0.5, 3)) * dice.size(0.5, 2)) * (1 + 0.3 * clock.summer)
    spells = _weather(dice, clock, dice.size(1, 6)) * (1 - dice.between(0, 0.4) * clock.summer)
    return spells + clock.summer * dice.size(1, 5) + _daily(clock, afternoon) * sunshine * dice.size(0.5, 5)


def _sun(dice: Dice, clock: Clock) -> FloatArray:
    tilt = clock.summer * dice.between(0.05, 0.55)
    height = np.maximum(tilt - np.cos(2 * np.pi * clock.days), 0) if clock.in_a_day > 1 else 1 + 1.5 * tilt
    clear = expit(_weather(dice, clock, dice.size(0.1, 2)) * dice.size(0.5, 4) + dice.between(0, 2.5))
    y = height ** dice.between(0.8, 1.6) * (1 - dice.between(0.5, 1) * (1 - clear))
    return np.minimum(y, y.max() * dice.between(0.7, 1.3))


def _wind(dice: Dice, clock: Clock) -> FloatArray:
    wind = _weather(dice, clock, dice.size(0.15, 2)) - clock.summer * dice.between(0, 0.5)
    wind += _daily(clock, dice.curve(24)) * dice.size(0.03, 0.4)
    return np.maximum(expit(wind * dice.size(0.6, 2.5) - dice.between(0, 1.5)) - dice.size(0.003, 0.15), 0)


def _load(dice: Dice, clock: Clock) -> FloatArray:
    """Heating in the cold and cooling in the heat, each with a daily shape of its own."""
    felt = fading(_temperature(dice, clock), max(clock.in_a_day * dice.size(0.03, 0.5), 0.3))
    felt, y = felt / (felt.std() + 1e-9), np.exp(_habits(dice, clock) * dice.size(0.03, 0.4))
    for side in (-1, 1):
        shape = np.exp(_daily(clock, dice.curve(24)) * dice.size(0.03, 0.4))
        y += np.logaddexp(0, 3 * (side * felt - dice.between(-0.3, 0.8))) * shape * dice.size(0.005, 0.2)
    y *= 1 + dice.wander(len(y), clock.in_a_day * dice.size(100, 3000)) * dice.size(0.005, 0.1)
    return y * (1 + dice.wander(len(y), dice.size(0.3, 5)) * dice.size(0.002, 0.08))


def _price(dice: Dice, clock: Clock) -> FloatArray:
    """Steep where the load that sun and wind don't meet is high or low, and moved by the price of fuel."""
    short = _load(dice, clock)
    short = short / short.std() - _wind(dice, clock) * dice.size(0.3, 6) - _sun(dice, clock) * dice.size(0.1, 4)
    short = (short - short.mean()) / short.std() + dice.noise(len(short)) * dice.size(0.03, 0.4)
    steepness = dice.between(0.2, 1.1)
    y = np.sinh((short * steepness + dice.between(0, 0.8)).clip(-5, 5)) / steepness + dice.size(1.5, 10)
    return y * np.exp(dice.wander(len(y), clock.in_a_day * dice.size(10, 300)) * dice.size(0.03, 0.4))


def _speed(dice: Dice, clock: Clock) -> FloatArray:
    """Free flow, until the traffic passes what the road can carry."""
    traffic = _habits(dice, clock) + _weather(dice, clock, dice.size(0.02, 0.3)) * dice.size(0.15, 0.8)
    jam = expit((traffic - np.quantile(traffic, dice.between(0.6, 0.97))) * dice.size(1.5, 10))
    y = 1 - jam * dice.between(0.2, 0.8) - traffic * dice.size(0.003, 0.04)
    return np.maximum(y + dice.wander(len(y), dice.size(0.3, 3)) * dice.size(0.008, 0.15), 0)


def _pollution(dice: Dice, clock: Clock) -> FloatArray:
    stillness = _weather(dice, clock, dice.size(0.3, 4)) * dice.size(0.2, 0.9) - clock.summer * dice.between(0, 0.5)
    y = np.exp((stillness + _habits(dice, clock) * dice.size(0.05, 0.7)).clip(-6, 5))
    return np.maximum(y - np.quantile(y, dice.between(0.5, 0.95)), 0) if dice.chance(0.12) else y  # like rain


def _outings(dice: Dice, clock: Clock) -> FloatArray:
    """Counts of people, who stay at home in bad weather."""
    rain = expit(3 * (_weather(dice, clock, dice.size(0.1, 1.5)) - dice.between(0.7, 2)))
    signal = _habits(dice, clock) * dice.size(0.15, 1.4) + _temperature(dice, clock) * dice.size(0.01, 0.15)
    signal += dice.wander(len(rain), clock.in_a_day * dice.size(30, 2000)) * dice.size(0.02, 0.4)
    rate = np.exp((signal + dice.noise(len(rain)) * dice.size(0.01, 0.2)).clip(-6, 5)) * (
        1 - rain * dice.size(0.05, 0.9)
    )
    return dice.random.poisson(rate * dice.size(2, 5000)).astype(float)


def _epidemic(dice: Dice, clock: Clock) -> FloatArray:
    """Waves that grow and fade at a steady rate: each winter, give or take some weeks, or at any time."""
    is_yearly, days = dice.chance(0.6), clock.days - clock.days[0]
    apart, lateness = (365.25, dice.size(7, 35)) if is_yearly else (dice.size(90, 300), 60)
    rate, rise, sizes = np.full(len(days), dice.size(0.005, 0.3)), dice.size(6, 30), dice.size(0.2, 0.9)
    for peak in np.arange(-dice.between(0, apart), days[-1] + apart, apart):
        since = (days - peak - lateness * dice.random.standard_normal()) / (rise * dice.size(0.7, 1.4))
        rate += 4 * expit(since) * expit(-since * dice.size(0.5, 1.1)) * np.exp(sizes * dice.random.standard_normal())
    late = clock.is_weekend * dice.between(0, 1) + dice.wander(len(days), dice.size(0.3, 10)) * dice.size(0.02, 0.25)
    return dice.random.poisson(rate * np.exp(-late) * dice.size(5, 20000)).astype(float)
