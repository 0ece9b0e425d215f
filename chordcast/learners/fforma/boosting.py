"""FFORMA's objective, and gradient boosting on it (Montero-Manso, Athanasopoulos, Hyndman and Talagala, 2020)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.blending import softmax
from chordcast.numerics.trees import Trees

_LEAST_CURVATURE = 1e-6


@dataclass(frozen=True)
class Hyperparameters:
    rounds: int = 90
    max_depth: int = 9
    learning_rate: float = 0.3
    subsample: float = 0.9
    colsample_bytree: float = 0.75


def expected_loss(margins: FloatArray, losses: FloatArray) -> FloatArray:
    """(series,) the loss of picking a member at random with the softmax weights as probabilities."""
    return np.sum(softmax(margins) * losses, axis=1)


def gradient_and_hessian(margins: FloatArray, losses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The exact gradient of `expected_loss`, and the paper's bound on its curvature, each (series, members)."""
    weights = softmax(margins)
    gradient = weights * (losses - np.sum(weights * losses, axis=1, keepdims=True))
    return gradient, np.maximum(weights * (losses * (1 - weights) - gradient), _LEAST_CURVATURE)


def boost(features: FloatArray, losses: FloatArray, chosen: Hyperparameters, seed: int) -> Trees:
    """Trees whose softmax gives the weights."""
    import xgboost

    def objective(margins: FloatArray, _: Any) -> tuple[FloatArray, FloatArray]:
        return gradient_and_hessian(margins.reshape(losses.shape).astype(np.float64), losses)

    parameters = {
        "tree_method": "hist",
        "max_bin": 64,
        "max_depth": chosen.max_depth,
        "learning_rate": chosen.learning_rate,
        "subsample": chosen.subsample,
        "colsample_bytree": chosen.colsample_bytree,
        "base_score": 0.0,
        "disable_default_eval_metric": True,
        "nthread": 1,
        "seed": seed % 2**31,
    }
    booster = xgboost.train(parameters, xgboost.DMatrix(features, losses, nthread=1), chosen.rounds, obj=objective)
    return Trees.from_booster(booster, np.zeros(losses.shape[1]))
