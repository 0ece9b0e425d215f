"""The global XGBoost model: one set of trees for every step, which corrects the windows' first guess."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.trees import Trees
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.windows import Windows

_RECENT = 8


@dataclass(frozen=True)
class BoostedModel:
    family: Family
    trees: Trees
    errors: FloatArray  # (PROBABILITIES, horizon) quantiles of its errors on fresh windows, in the windows' units

    def quantiles(self, windows: Windows) -> FloatArray:
        return medians(self.family, self.trees, windows)[:, None] + self.errors


def medians(family: Family, trees: Trees, windows: Windows) -> FloatArray:
    rows, steps = np.indices(windows.anchor.shape).reshape(2, -1)
    corrections = trees.predict(step_features(family, windows, rows, steps))
    return windows.anchor + np.sinh(corrections.reshape(windows.anchor.shape))


def step_features(family: Family, windows: Windows, rows: np.ndarray, steps: np.ndarray) -> FloatArray:
    ends = family.window * np.arange(1, 4 if family.lags else 3)
    recent = windows.course[:, (ends[:, None] - np.arange(1, _RECENT + 1)).ravel()]
    at_step = [steps, windows.anchor[rows, steps], windows.candidates[rows, :, steps]]
    return np.column_stack([*at_step, recent[rows], windows.summary[rows]]).astype(np.float32)
