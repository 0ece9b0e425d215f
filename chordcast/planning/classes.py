"""ABC classes."""

import numpy as np

from chordcast.arrays import FloatArray

ABC = "abc"


def abc_classes(volumes: FloatArray) -> np.ndarray:
    """A for the largest series, until they make up 80% of the volume; B for the next 15%; C for the rest."""
    ordered = np.sort(volumes)[::-1]
    before = (np.cumsum(ordered) - ordered) / (ordered.sum() or 1)
    places = np.searchsorted(-ordered, -volumes)  # Equal volumes get one class.
    return np.array(list("ABC"))[np.where(volumes > 0, np.searchsorted([0.8, 0.95], before[places] + 1e-12), 2)]
