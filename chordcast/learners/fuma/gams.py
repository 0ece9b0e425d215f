"""Generalised additive models, fitted by pygam and kept as tables of their partial effects."""

import contextlib
import io
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from pygam import LinearGAM, l, s
from pygam.terms import TermList
from scipy.optimize import minimize

from chordcast.arrays import BoolArray, FloatArray
from chordcast.learners.ranks import RANKS

_FEWEST_SPLINES, _MOST_SPLINES = 4, 8
_LOG_PENALTY_RANGE = (-3.0, 14.0)
# Plain GCV smooths too little now and then; Kim and Gu (2004) count each degree of freedom 1.4 times.
_GCV_INFLATION = 1.4


@dataclass(frozen=True)
class FittedGam:
    intercept: float
    effects: FloatArray  # (features, ranks), each with mean 0 over the training series
    converged: bool


class GamFitter:
    """One set of terms for many responses. `ranks` is (series, features), and `linear` marks the categorical ones."""

    def __init__(self, ranks: FloatArray, linear: BoolArray) -> None:
        self._all_ranks, self._varied = ranks, np.flatnonzero(np.ptp(ranks, axis=0) > 0)
        self._ranks = ranks[:, self._varied]
        # pygam needs more series than coefficients.
        self._splines = min(len(ranks) // (2 * max(len(self._varied), 1)), _MOST_SPLINES)
        self.is_all_linear = self._splines < _FEWEST_SPLINES
        few_values = np.array([len(np.unique(column)) < _FEWEST_SPLINES for column in self._ranks.T], dtype=bool)
        self._linear = linear[self._varied] | few_values | self.is_all_linear
        if len(self._varied):
            terms = self._terms(np.ones(len(self._varied))).compile(self._ranks)
            self._columns = terms.build_columns(self._ranks).toarray()
            self._columns -= self._columns.mean(axis=0)
            self._gram, self._penalty = self._columns.T @ self._columns, terms.build_penalties().toarray()
            self._term_of_column = np.repeat(np.arange(len(terms)), [term.n_coefs for term in terms])
            self._grid = terms.build_columns(np.repeat(RANKS[:, None], len(self._varied), axis=1)).toarray()

    def _terms(self, penalties: FloatArray) -> Any:
        pairs = enumerate(zip(self._linear, penalties.tolist(), strict=True))
        return TermList(
            *(
                l(index, lam=penalty) if is_linear else s(index, self._splines, lam=penalty, edge_knots=[0.0, 1.0])
                for index, (is_linear, penalty) in pairs
            )
        )

    def fit(self, y: FloatArray) -> FittedGam:
        effects, centred = np.zeros((self._all_ranks.shape[1], len(RANKS))), y - y.mean()
        if len(self._varied) == 0 or np.ptp(y) < 1e-9:
            return FittedGam(float(y.mean()), effects, True)
        coefficients = self._converged_coefficients(centred, self._choose_penalties(centred))
        converged = coefficients is not None
        if coefficients is None:
            # The stiffest penalty leaves straight lines, which have a direct solution.
            coefficients = (
                self._inverse(np.full(len(self._varied), _LOG_PENALTY_RANGE[1]))[0] @ self._columns.T @ centred
            )
        for term, feature in enumerate(self._varied):
            curve = self._grid[:, self._term_of_column == term] @ coefficients[self._term_of_column == term]
            effects[feature] = curve - np.interp(self._all_ranks[:, feature], RANKS, curve).mean()
        return FittedGam(float(y.mean()), effects, converged)

    def _converged_coefficients(self, y: FloatArray, penalties: FloatArray) -> FloatArray | None:
        gam = LinearGAM(self._terms(penalties), max_iter=10, callbacks=["diffs"])
        # pygam prints when it fails to converge, and standard output may be carrying the forecasts.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                gam.fit(self._ranks, y)
            except (ValueError, AssertionError, np.linalg.LinAlgError):
                return None
        return gam.coef_[:-1] if gam.logs_["diffs"][-1] < gam.tol and np.isfinite(gam.coef_).all() else None

    def _inverse(self, log_penalties: FloatArray) -> tuple[FloatArray, FloatArray]:
        penalty = self._penalty * np.exp(log_penalties)[self._term_of_column]
        return np.linalg.inv(self._gram + penalty + 1e-3 * np.eye(len(penalty))), penalty

    def _choose_penalties(self, y: FloatArray) -> FloatArray:
        """One for each term, by generalised cross-validation. pygam's own grid search can't cover forty at once."""
        cross, count = self._columns.T @ y, len(y)

        def log_gcv(log_penalties: FloatArray) -> tuple[float, FloatArray]:
            inverse, penalty = self._inverse(log_penalties)
            coefficients, influence = inverse @ cross, inverse @ self._gram
            misfit = max(y @ y - 2 * coefficients @ cross + coefficients @ self._gram @ coefficients, 1e-12)
            freedom = count - _GCV_INFLATION * (np.trace(influence) + 1)
            pulled = penalty @ coefficients
            by_misfit = 2 * (inverse @ pulled) * pulled / misfit
            by_freedom = -2 * _GCV_INFLATION * np.sum(penalty * (influence @ inverse), axis=1) / freedom
            gradient = np.bincount(self._term_of_column, by_misfit + by_freedom).astype(float)
            return count * (np.log(misfit) - 2 * np.log(freedom)), count * gradient

        start, bounds = np.full(len(self._varied), 3.0), [_LOG_PENALTY_RANGE] * len(self._varied)
        return np.exp(minimize(log_gcv, start, jac=True, bounds=bounds, method="L-BFGS-B", options={"maxiter": 15}).x)
