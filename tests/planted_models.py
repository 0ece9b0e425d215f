"""Models trained where it is known which features decide the best member."""

from dataclasses import replace
from functools import cache

import numpy as np
from mixed_collection import mixed_reference

from chordcast.learners.training import train_model

PAIR = ("naive", "rw_drift")
DECIDER, PARTNER = "entropy", "hurst"


@cache
def planted_model(method, interacting=False):
    """Every feature is noise. naive is right where the decider is high, or where it and its partner agree."""
    reference, random = mixed_reference().select(PAIR), np.random.default_rng(0)
    reference = reference.take(np.arange(1200 if interacting else 400) % len(reference))
    features = random.random(reference.features.shape)
    first, second = (features[:, reference.feature_names.index(name)] > 0.5 for name in (DECIDER, PARTNER))
    if interacting:
        # A tree finds a pure interaction only by luck, so it is given few other features to try.
        features[:, ~np.isin(reference.feature_names, [DECIDER, PARTNER, "trend"])] = 0
    naive_wins = first == second if interacting else first
    errors = np.where(np.column_stack([naive_wins, ~naive_wins]), 0.3, 4.0) * random.uniform(0.8, 1.2, (len(first), 2))
    means = reference.actuals[:, None] + (errors * reference.scales[:, None])[..., None]
    spread = np.array([-1.96, -1.28, 1.28, 1.96])[:, None] * reference.scales[:, None, None, None]
    planted = replace(reference, features=features, means=means, quantiles=means[:, :, None] + spread)
    return train_model(planted, method, PAIR, {"iterations": 100, "trees": 60})
