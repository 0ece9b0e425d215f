"""Drivers' effects come out of a series before the members see it, and go back into its forecast."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.drivers.effects import Effects, Estimate
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.closures import closed_at
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series


def remove_effects(series: Series, effects: Effects) -> Change | None:
    if len(series) and not len(series.seen):
        return None
    estimate, is_ratio, length = effects.estimate(series), effects.design.is_ratio, len(series)
    change = Change(series)
    if estimate.closed:
        closed = np.any(list(estimate.closed.values()), axis=0)
        # A series that was never open has nothing else to be forecast from.
        closed[:length] &= (series.observed & ~closed[:length]).any()
        change = closed_at(series, closed)
    total = sum(estimate.by_driver.values(), np.zeros(len(series.scale)))
    if np.count_nonzero(total):
        change = change.then(pattern_removed(change.series, np.exp(total) if is_ratio else total, is_ratio))
        change = change.then(
            Change(
                change.series.forgetting(~change.series.observed),
                lambda distribution: _with_doubt(distribution, estimate, is_ratio),
            )
        )
    ahead = {name: effect[length:] for name, effect in estimate.by_driver.items()}
    closing = {name: when[length:] for name, when in estimate.closed.items()}
    return replace(
        change,
        remarks=tuple(("unseen_driver_value", said) for said in estimate.surprises),
        effects=lambda baseline, forecast: _shares(ahead, closing, is_ratio, baseline, forecast),
    )


def _with_doubt(distribution: Distribution, estimate: Estimate, is_ratio: bool) -> Distribution:
    return distribution.stretched(
        estimate.stretch, np.minimum(estimate.doubt, 1) * np.abs(distribution.point) if is_ratio else estimate.doubt
    )


def _shares(
    effects: Mapping[str, FloatArray],
    closed: Mapping[str, BoolArray],
    is_ratio: bool,
    baseline: FloatArray,
    forecast: FloatArray,
) -> dict[str, FloatArray]:
    """The baseline and then each driver's part, which add up to the forecast."""
    parts, is_closed = np.array(list(effects.values())), np.zeros(len(forecast), dtype=bool)
    if is_ratio:
        # Ratios multiply, and their joint gain is shared in proportion to their logarithms.
        total = parts.sum(axis=0)
        parts = parts * baseline * np.divide(np.expm1(total), total, out=np.ones(len(total)), where=total != 0)
    for row, name in enumerate(effects):
        if name in closed:
            closes = closed[name] & ~is_closed
            parts[:, closes] = 0
            parts[row, closes], is_closed = (forecast - baseline)[closes], is_closed | closes
    # A bound or a rounding may have held the forecast back, and then holds back the effects as far as they go.
    size = np.abs(parts).sum(axis=0)
    parts += np.abs(parts) * ((forecast - baseline - parts.sum(axis=0)) / np.maximum(size, 1e-300)).clip(-1, 1)
    return {"baseline": forecast - parts.sum(axis=0)} | dict(zip(effects, parts + 0.0, strict=True))
