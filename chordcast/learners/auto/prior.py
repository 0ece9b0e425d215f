"""What `auto` knows before it sees a collection, and the files in which that ships."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json
from chordcast.learners.auto.calibration import Calibration
from chordcast.learners.auto.weighting import Weighting
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.pretrained import WEIGHTS_FORMAT, GlobalModels, shipped_models
from chordcast.pool.slow_seller import SlowSeller

PRIOR_FOLDER = Path(__file__).parent / "weights"


@dataclass(frozen=True)
class Knowledge:
    """All that `auto` forecasts with. A saved model holds it whole, so later releases' weights can't change it."""

    models: GlobalModels
    weighting: Weighting
    calibration: Calibration
    slow_shares: tuple[float, ...] = SlowSeller().shares

    def state(self) -> tuple[Json, Arrays]:
        """Without the global models, which have their own arrays."""
        content, arrays = self.weighting.state()
        own = {"weighting": content, "reach": self.calibration.reach, "slow_shares": self.slow_shares}
        return own, with_prefix("weighting", arrays) | {"calibration": self.calibration.parameters}

    @classmethod
    def restore(cls, models: GlobalModels, content: Json, arrays: Arrays) -> Self:
        weighting = Weighting.restore(content["weighting"], under_prefix("weighting", arrays))
        return cls(
            models, weighting, Calibration(content["reach"], arrays["calibration"]), tuple(content["slow_shares"])
        )


@cache
def shipped_knowledge(family: Family) -> tuple[Knowledge, FloatArray]:
    """With a sample of the features that it learned from, which includes their least and greatest values."""
    path = PRIOR_FOLDER / f"{family.name}.weights"
    with WEIGHTS_FORMAT.unpack(WEIGHTS_FORMAT.read(path), str(path)) as (content, arrays):
        return Knowledge.restore(shipped_models(family), content, arrays), arrays["features"].astype(np.float64)
