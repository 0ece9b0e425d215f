"""What each promotion, price or holiday does to one series, as learned from its history."""

from collections.abc import Iterator, Mapping

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.source import Column
from chordcast.drivers.design import named_apart
from chordcast.drivers.effects import Estimate
from chordcast.drivers.occasions import EVENTS, HOLIDAYS
from chordcast.explain.report.words import amount, joined
from chordcast.periods import period_edges
from chordcast.series import DAY, Series

_MOST_NAMED, _LONGEST_NAME = 3, 60
_NOTICEABLE = 0.01


def driver_sentences(series: Series, estimate: Estimate, columns: tuple[Column, ...], is_ratio: bool) -> Iterator[str]:
    least = _NOTICEABLE * (1 if is_ratio else float(series.values.std()) if len(series) else 0)

    def told(effect: float) -> str:
        size = f"{abs(np.expm1(effect)):.0%}" if is_ratio else amount(abs(effect))
        return f"{size} {'higher' if effect > 0 else 'lower'}"

    columns = named_apart(
        columns, [name for name in (HOLIDAYS, EVENTS) if name in list(estimate.by_driver)[len(columns) :]]
    )
    places = {column.name: place for place, column in enumerate(columns)}
    for name, effect in estimate.by_driver.items():
        closed = estimate.closed.get(name, np.zeros(len(effect), dtype=bool))
        if closed.any():
            yield f"It is closed, and forecast as zero, at times set by {name}."
        if name not in places:
            states = _occasions(series, name)
        elif (column := columns[places[name]]).kind == "number":
            if found := _response(name, series.drivers[:, places[name]], effect, is_ratio, least):
                yield found[0] if found[1] is None else f"{found[0]}, it is {told(found[1])}."
            continue
        else:
            states = _states(column, series.drivers[:, places[name]])
        means = {
            state: float(effect[when & ~closed].mean()) for state, when in states.items() if (when & ~closed).any()
        }
        is_ahead = {state: states[state][len(series) :].any() for state in means}
        largest = sorted(
            (state for state in means if abs(means[state]) > least), key=lambda s: (not is_ahead[s], -abs(means[s]))
        )
        if largest:
            yield f"It is {joined([f'{told(means[state])} {state}' for state in largest[:_MOST_NAMED]])}."


def _states(column: Column, x: FloatArray) -> Mapping[str, BoolArray]:
    """Each state but the usual one, which holds no effect."""
    if column.kind == "flag":
        return {f"with {column.name}": x > 0.5} if np.nanmean(x) < 0.7 else {f"without {column.name}": x < 0.5}
    codes = np.unique(x[~np.isnan(x)]).astype(int).tolist()
    names = {code: column.categories[code] for code in codes if code < len(column.categories)}
    return {f"when {column.name} is {name[:_LONGEST_NAME]}": x == code for code, name in names.items()}


def _occasions(series: Series, driver: str) -> Mapping[str, BoolArray]:
    if series.times is None:
        starts, ends = series.places + 0.0, series.places + 1.0
    else:
        starts, ends = ((edge - np.datetime64(0, "D")) / DAY for edge in period_edges(series.times))
    states: dict[str, BoolArray] = {}
    for name, start, end in {HOLIDAYS: series.holidays, EVENTS: series.events}[driver]:
        state = f"{'on' if driver == HOLIDAYS and (ends - starts).max() < 2 else 'with'} {name[:_LONGEST_NAME]}"
        states[state] = states.get(state, False) | (starts < end) & (ends > start)
    return states


def _response(
    name: str, x: FloatArray, effect: FloatArray, is_ratio: bool, least: float
) -> tuple[str, float | None] | None:
    """A condition and its effect, or a whole sentence where no one slope tells it."""
    known = ~np.isnan(x)
    x, effect = x[known], effect[known]
    if len(x) < 3 or not np.ptp(x) > 0 or not np.ptp(effect) > least:
        return None
    low, middle, high = np.quantile(x, [0.1, 0.5, 0.9])
    sides = [float(effect[side].mean() - np.median(effect)) for side in (x <= low, x >= high)]
    if sides[0] * sides[1] > 0 and min(map(abs, sides)) > max(least, max(map(abs, sides)) / 4):
        return f"It is {'higher' if sides[0] > 0 else 'lower'} both when {name} is low and when it is high.", None
    if is_ratio and x.min() > middle / 3 > 0:
        return f"When {name} is 10% higher", float(np.polyfit(np.log(x), effect, 1)[0] * np.log(1.1))
    step = 10 ** np.floor(np.log10(high - low or np.ptp(x)))
    return f"When {name} is {amount(step)} higher", float(np.polyfit(x, effect, 1)[0] * step)
