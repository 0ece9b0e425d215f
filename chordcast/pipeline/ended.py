"""The forecast of a hierarchy's series that has ended."""

from dataclasses import replace

import numpy as np

from chordcast.hierarchy.ends import has_faded_out
from chordcast.pipeline.methods import Prediction

_ENDED = ("ended", "It has ended, so its forecast is zero and adds nothing to its totals.")


def zero_if_ended(prediction: Prediction, has_no_recent_rows: bool) -> Prediction:
    if not (has_no_recent_rows or has_faded_out(prediction.prepared.given, prediction.outlook.mean)):
        return prediction
    return replace(
        prediction,
        outlook=prediction.outlook.mapped(np.zeros_like),
        point=np.zeros_like(prediction.point),
        effects=prediction.effects and {name: np.zeros_like(part) for name, part in prediction.effects.items()},
        combined=replace(prediction.combined, remarks=(*prediction.combined.remarks, _ENDED)),
    )
