"""`auto` as models of format 1 know it: on the series as given, with rules that preparation has replaced."""

from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.protocol import Combined
from chordcast.legacy.coarse.calibration import YARDSTICK
from chordcast.legacy.coarse.learner import CoarseAuto
from chordcast.legacy.saved import SLOW_SELLER
from chordcast.pool.fits import PoolFits
from chordcast.pool.slow_seller import has_stopped
from chordcast.preparation.jumps import note_recent_jump
from chordcast.preparation.stops import STOPPED

_EXACT_FIT = 1e-4


@dataclass
class FirstFormatAuto(CoarseAuto):
    engine = "auto/1"
    is_automatic = False

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        combined = super().combine(fits, features)
        jump = None if SLOW_SELLER in combined.weights else note_recent_jump(fits.series)
        return replace(combined, remarks=jump.remarks) if jump else combined

    def _slow_seller(self, fits: PoolFits) -> Combined:
        return replace(super()._slow_seller(fits), remarks=(STOPPED,) if has_stopped(fits.y, fits.seasons) else ())

    def _scores(self, features: FloatArray, network: FloatArray, width: FloatArray) -> FloatArray:
        if width[0] < _EXACT_FIT * (network[-2, 0] - network[1, 0]):
            return np.array([[name == YARDSTICK for name in self.setup.pool]], dtype=float)
        return super()._scores(features, network, width)
