"""The Gaussian process with the settings that a collection's likelihood chose."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto import process as current


@dataclass(frozen=True)
class Process(current.Process):
    name: ClassVar[str] = "process"

    parameters: FloatArray  # logs of factors on the parts' settings, and then on each driver

    def factors(self, driver_count: int) -> tuple[FloatArray, FloatArray]:
        factors, settings = np.exp(self.parameters), current.PARTS[:, 1:]
        return factors[: settings.size].reshape(settings.shape), factors[settings.size :]
