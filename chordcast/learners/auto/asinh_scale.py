"""A series' latest points and their drivers, asinh-scaled so that spikes don't rule a regression."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.drivers.covariates import Flag, Number
from chordcast.drivers.effects import Effects
from chordcast.series import Series

_MOST_COLUMNS = 8


class Sources(NamedTuple):
    """The drivers that a local regressor reads."""

    columns: tuple[int, ...]  # the numbers and flags that earned an effect
    with_effects: bool  # whether what preparation removed is one more, to stand for holidays and categories

    @classmethod
    def of(cls, effects: Effects | None) -> Self:
        if effects is None:
            return cls((), True)
        trusted = effects.trusted
        columns = tuple(each.column for each in trusted if isinstance(each, Number | Flag))[:_MOST_COLUMNS]
        return cls(columns, not 0 < len(trusted) == len(columns))


@dataclass(frozen=True)
class AsinhScaled:
    """Effects are put back, since a local regressor judges the drivers for itself."""

    values: FloatArray  # squashed; NaN where unknown
    drivers: FloatArray  # (history and horizon, sources), standardised
    offset: FloatArray  # over the horizon, a prepared value squashes as softness * asinh(offset + scale * value)
    scale: FloatArray
    softness: float

    @classmethod
    def of(cls, series: Series, sources: Sources, points: int, softness: float) -> Self:
        start = max(len(series) - points, 0)
        length, scale, offset = len(series) - start, series.scale[start:], series.offset[start:]
        whole = offset[:length] + scale[:length] * series.known[start:]
        centre = np.nanmedian(whole)
        unit = softness * (1.5 * np.nanmedian(np.abs(whole - centre)) + 0.3 * np.nanstd(whole)) or 1.0
        columns = [series.drivers[start:, column] for column in sources.columns]
        columns += [offset + scale * np.abs(series.values[start:]).mean()] * sources.with_effects
        drivers = np.reshape([_standardised(column) for column in columns], (len(columns), len(scale))).T
        values = softness * np.arcsinh((whole - centre) / unit)
        return cls(values, drivers, (offset[length:] - centre) / unit, scale[length:] / unit, softness)

    def squashed(self, prepared: FloatArray) -> FloatArray:
        return self.softness * np.arcsinh(self.offset + self.scale * prepared)

    def prepared(self, squashed: FloatArray) -> FloatArray:
        return (np.sinh(np.clip(squashed / self.softness, -20, 20)) - self.offset) / self.scale


def _standardised(column: FloatArray) -> FloatArray:
    known = column[~np.isnan(column)]
    if not len(known) or known.std() <= 1e-9 * np.abs(known).max():
        return np.zeros(len(column))
    return np.nan_to_num((column - known.mean()) / known.std()).clip(-5, 5)
