"""The network's forecasts at chosen origins, a row for each step, in the form that a collection learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.learners.auto.dense.context import Context
from chordcast.learners.auto.dense.views import phase_knots, plain_knots
from chordcast.pool.deep.forecast import series_inputs
from chordcast.pool.deep.inputs import CANDIDATES
from chordcast.pool.deep.network import MEDIAN, DeepNetwork
from chordcast.series import Series

LOWER, UPPER = MEDIAN - 4, MEDIAN + 4  # the 80% interval
ANSWER_COLUMNS = 12  # the last of `Rows.inputs`, which describe the network's answer
_FARTHEST = 3.0  # that a view may pull, in widths: the plain one knows nothing of a promotion


@dataclass(frozen=True)
class Rows:
    """Offsets, floors and actuals are distances from `centres`, in `widths`."""

    centres: FloatArray  # (rows,) the network's median
    widths: FloatArray  # (rows,) about one standard deviation
    offsets: FloatArray  # (rows, PROBABILITIES), which may lie below the floor
    moves: FloatArray  # (rows, 2, PROBABILITIES) from `offsets` to the plain view's, and to the phase view's
    floors: FloatArray  # (rows,)
    actuals: FloatArray  # (rows,) NaN where unknown
    steps: IntArray  # (rows,) from 1
    states: FloatArray  # (rows, width) the network's last layer
    inputs: FloatArray  # (rows, inputs) the network's own, and what its answer says of the series
    context: FloatArray  # (rows, columns)

    def __len__(self) -> int:
        return len(self.centres)

    def take(self, chosen: BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def with_actuals(self, values: FloatArray) -> Self:
        return replace(self, actuals=((values - self.centres) / self.widths).clip(-1e9, 1e9).astype(np.float32))

    def blended(self, shares: FloatArray) -> Self:
        """With these shares of the views."""
        return replace(self, offsets=self.offsets + shares @ self.moves)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def rows_at(network: DeepNetwork, context: Context, series: Series, origins: IntArray, steps: IntArray) -> Rows:
    """`steps` is (origins, steps). Every origin needs an observed point before it."""
    inputs = series_inputs(series, origins, steps)
    states, knots = network.answer(inputs)
    knots, units = knots.reshape(len(states), -1), inputs.units.ravel()
    centres, bounded = np.maximum(knots[:, MEDIAN], series.lowest), np.maximum(knots, series.lowest)
    widths = 0.3 * (bounded[:, UPPER] - bounded[:, LOWER]) + 0.2 * units
    offsets = ((knots - centres[:, None]) / widths[:, None]).astype(np.float32)
    plain = plain_knots(network, series, origins, steps) if context.has_effects else None
    by_phase = phase_knots(network, series, origins, steps) if context.sees_phases else None
    views = np.stack([knots if view is None else view for view in (plain, by_phase)], axis=1)
    moves = np.nan_to_num((views - knots[:, None]) / widths[:, None, None]).clip(-_FARTHEST, _FARTHEST)
    starts = np.repeat(origins, steps.shape[1])
    targets = starts + steps.ravel() - 1
    shape = [
        np.log(widths / units),
        np.arcsinh((centres - inputs.starts.ravel()) / units),
        np.arcsinh(centres / widths).clip(-8, 8) / 2,
        np.arcsinh(moves[..., [LOWER, MEDIAN, UPPER]]).reshape(len(moves), -1),
    ]
    given = inputs.steps.reshape(len(states), -1)
    # Neighbouring candidates are so alike that every other one will do.
    own = [given[:, :CANDIDATES:2], given[:, CANDIDATES:], *shape, np.arcsinh(offsets[:, [LOWER, MEDIAN, UPPER]])]
    return Rows(
        centres,
        widths,
        offsets,
        moves.astype(np.float32),
        ((series.lowest - centres) / widths).clip(-1e9, 1e9).astype(np.float32),
        np.full(len(centres), np.nan, np.float32),
        steps.ravel(),
        states,
        np.column_stack(own).astype(np.float32),
        context.columns(series, starts, np.minimum(targets, len(series) + series.horizon - 1)),
    )


def quantile_slopes(
    offsets: FloatArray, actuals: FloatArray, floors: FloatArray, probabilities: FloatArray
) -> FloatArray:
    """The pinball loss's slope in each quantile. One below the floor is raised to it, so is right if the actual is."""
    slopes: FloatArray = (offsets > actuals[:, None]) - probabilities.astype(np.float32)
    slopes *= (actuals > floors)[:, None] | (offsets > floors[:, None])
    return slopes
