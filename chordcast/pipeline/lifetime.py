"""A forecast is exactly zero before a product's launch, and in a hierarchy after its end."""

from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.hierarchy.ends import has_faded_out
from chordcast.pipeline.methods import Prediction

_ENDED = ("ended", "It has ended, so its forecast is zero and adds nothing to its totals.")


def delayed(prediction: Prediction, periods: int) -> Prediction:
    """Zero for so many periods, and then the forecast from its first step."""
    if not periods:
        return prediction

    def later(steps: FloatArray) -> FloatArray:
        return np.concatenate([np.zeros_like(steps[..., :periods]), steps[..., :-periods]], axis=-1)

    effects = prediction.effects and {name: later(part) for name, part in prediction.effects.items()}
    return replace(
        prediction, distribution=prediction.distribution.mapped(later), point=later(prediction.point), effects=effects
    )


def zero_if_ended(prediction: Prediction, has_no_recent_rows: bool) -> Prediction:
    if not (has_no_recent_rows or has_faded_out(prediction.prepared.given, prediction.distribution.mean)):
        return prediction
    combined = replace(prediction.combined, remarks=(*prediction.combined.remarks, _ENDED))
    return delayed(replace(prediction, combined=combined), len(prediction.point))
