"""Bayesian search for FFORMA's hyperparameters, on a tenth of the reference set."""

from dataclasses import asdict

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.blending import softmax
from chordcast.learners.fforma.boosting import Hyperparameters, boost
from chordcast.reference.reference_set import ReferenceSet

_NEAR_BEST = 1.001


def tune(reference: ReferenceSet, features: FloatArray, trials: int, seed: int) -> Hyperparameters:
    """The simplest of the trials whose combined forecasts come within 0.1% of the best OWA."""
    import optuna

    held = np.random.default_rng(seed).permutation(len(reference)) < max(len(reference) // 10, 1)
    losses, validation = reference.owa()[~held], reference.take(held)

    def validation_owa(trial: optuna.Trial) -> float:
        candidate = Hyperparameters(
            rounds=trial.suggest_int("rounds", 10, 250, log=True),
            max_depth=trial.suggest_int("max_depth", 3, 14),
            learning_rate=trial.suggest_float("learning_rate", 0.03, 1.0, log=True),
            subsample=trial.suggest_float("subsample", 0.5, 1.0),
            colsample_bytree=trial.suggest_float("colsample_bytree", 0.5, 1.0),
        )
        weights = softmax(boost(features[~held], losses, candidate, seed).predict(features[held]))
        return float(validation.owa(weights[:, None] @ validation.means).mean())

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed % 2**32, n_startup_trials=5))
    study.enqueue_trial(asdict(Hyperparameters()))
    study.optimize(validation_owa, n_trials=trials)
    near_best = [trial.params for trial in study.trials if trial.values[0] <= study.best_value * _NEAR_BEST]
    return Hyperparameters(**min(near_best, key=lambda found: found["rounds"] * found["max_depth"]))
