"""The network's forecasts at chosen origins, a row for each step, in the form that a collection learns from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto import context as current
from chordcast.legacy.dense.views import phase_knots, plain_knots
from chordcast.legacy.first_network import FIRST_CANDIDATES, first_inputs
from chordcast.pool.deep.forecast import series_inputs
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.quantile_grid import LOWER, MEDIAN, UPPER
from chordcast.series import Series

_FARTHEST = 3.0  # that a view may pull, in widths: the plain one knows nothing of a promotion


@dataclass(frozen=True)
class Context(current.Context):
    has_effects: bool  # whether preparation removed drivers' effects
    sees_phases: bool  # whether the phase view is taken


@dataclass(frozen=True)
class Rows:
    """Offsets are distances from `centres`, in `widths`."""

    centres: FloatArray  # (rows,) the network's median
    widths: FloatArray  # (rows,) about one standard deviation
    offsets: FloatArray  # (rows, PROBABILITIES), which may lie below the floor
    moves: FloatArray  # (rows, 2, PROBABILITIES) from `offsets` to the plain view's, and to the phase view's
    states: FloatArray  # (rows, width) the network's last layer
    inputs: FloatArray  # (rows, inputs) the network's own, and what its answer says of the series
    context: FloatArray  # (rows, columns)

    def blended(self, shares: FloatArray) -> Self:
        """With these shares of the views."""
        return replace(self, offsets=self.offsets + shares @ self.moves)


def rows_at(network: DeepNetwork, context: Context, series: Series, origins: IntArray, steps: IntArray) -> Rows:
    """`steps` is (origins, steps). Every origin needs an observed point before it."""
    inputs = series_inputs(series, origins, steps, lifts=False)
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
    given = first_inputs(inputs).steps.reshape(len(states), -1)
    # Neighbouring candidates are so alike that every other one will do.
    own = [
        given[:, :FIRST_CANDIDATES:2],
        given[:, FIRST_CANDIDATES:],
        *shape,
        np.arcsinh(offsets[:, [LOWER, MEDIAN, UPPER]]),
    ]
    return Rows(
        centres,
        widths,
        offsets,
        moves.astype(np.float32),
        states,
        np.column_stack(own).astype(np.float32),
        context.columns(series, starts, np.minimum(targets, len(series) + series.horizon - 1)),
    )
