"""The network's forecasts as rows, one for each origin and step, which the residual learner reads."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.learners.auto.context import Context
from chordcast.periods import day_numbers, shared_by_times, working_days_left
from chordcast.pool.deep.forecast import series_inputs, within_reason
from chordcast.pool.deep.inputs import CANDIDATES, Inputs
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.quantile_grid import LOWER, MEDIAN, UPPER
from chordcast.series import Series, TimeArray

_CANDIDATE_STRIDE = 4  # neighbouring candidates are so alike that a few will do


@dataclass(frozen=True)
class Rows:
    """Offsets and floors are distances from `centres`, in `widths`."""

    centres: FloatArray  # (rows,) the network's median
    widths: FloatArray  # (rows,) about one standard deviation
    offsets: FloatArray  # (rows, PROBABILITIES)
    floors: FloatArray  # (rows,)
    linear: FloatArray  # (rows, inputs) the network's last layer, and the drivers
    columns: FloatArray  # (rows, inputs) for the trees

    def take(self, chosen: BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def answered(network: DeepNetwork, batch: Sequence[Series]) -> list[tuple[Inputs, FloatArray, FloatArray]]:
    """For each series' own horizon: the network's inputs, its last layer, and (1, horizon, PROBABILITIES) quantiles."""
    inputs, by_horizon = [series_inputs(series) for series in batch], defaultdict(list)
    for place, series in enumerate(batch):
        by_horizon[series.horizon].append(place)
    answers: dict[int, tuple[FloatArray, FloatArray]] = {}
    for places in by_horizon.values():
        stacked = Inputs(*map(np.concatenate, zip(*(inputs[place] for place in places), strict=True)))
        states, grids = network.answer(stacked, keeps_apart=True)
        by_series = states.reshape(len(places), -1, states.shape[1])
        answers |= dict(zip(places, zip(by_series, grids[:, None], strict=True), strict=True))
    return [(inputs[at], answers[at][0], within_reason(answers[at][1], series)) for at, series in enumerate(batch)]


def _working_days(series: Series, targets: IntArray) -> FloatArray:
    """For each row: the working days left in its month, those in all of it, and its length."""
    if series.times is None:
        return np.zeros((len(targets), 3))
    return _working_days_at(series.times[targets], series.work_week.weekend)


@shared_by_times
def _working_days_at(times: TimeArray, weekend: tuple[int, ...]) -> FloatArray:
    months = times.astype("datetime64[M]")
    lengths = day_numbers(months + 1) - day_numbers(months)
    return np.column_stack([working_days_left(times, weekend), working_days_left(months, weekend), lengths])


def rows_of(
    series: Series,
    context: Context,
    inputs: Inputs,
    states: FloatArray,
    grid: FloatArray,
    origins: IntArray | None = None,
    targets: IntArray | None = None,
) -> Rows:
    """`origins` and `targets` have an entry for each row. Without them, the rows are the series' own horizon."""
    if origins is None or targets is None:
        origins, targets = np.full(series.horizon, len(series)), len(series) + np.arange(series.horizon)
    grid, units = grid.reshape(len(states), -1), inputs.units.ravel()
    bounded = np.maximum(grid, series.lowest)
    centres, widths = bounded[:, MEDIAN], 0.3 * (bounded[:, UPPER] - bounded[:, LOWER]) + 0.2 * units
    offsets = ((grid - centres[:, None]) / widths[:, None]).astype(np.float32)
    given, known = inputs.steps.reshape(len(states), -1), context.columns(series, origins, targets)
    own = [
        *(known, given[:, :CANDIDATES:_CANDIDATE_STRIDE], given[:, CANDIDATES::2]),
        *(np.log(widths / units)[:, None], np.arcsinh(centres / widths).clip(-8, 8)[:, None]),
        *(offsets[:, LOWER : UPPER + 1 : UPPER - LOWER], _working_days(series, targets)),
    ]
    return Rows(
        centres,
        widths,
        offsets,
        ((series.lowest - centres) / widths).clip(-1e9, 1e9).astype(np.float32),
        np.concatenate([states, context.for_regression(known)], axis=1, dtype=np.float32),
        np.concatenate(own, axis=1, dtype=np.float32),
    )
