"""Names for the array and JSON types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
Json: TypeAlias = dict[str, Any]

# Season lengths in ascending order, each above 1: (), (12,), (24, 168), (52.18,).
Seasons: TypeAlias = tuple[float, ...]


def main_season(seasons: Seasons) -> int:
    """The shortest season as a whole number, or 1 when there is none."""
    return round(seasons[0]) if seasons else 1
