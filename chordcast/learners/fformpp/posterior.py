"""The posterior of the knots, with the regression coefficients integrated out.

The rows of Y - XB are N(0, Σ). Each row of B in part i is N(0, Λᵢ^½ Σ Λᵢ^½), where the diagonal Λᵢ holds one shrinkage
factor a response. The intercept has a flat prior, which amounts to centring X and Y.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from chordcast.arrays import FloatArray
from chordcast.learners.fformpp.surface import Basis


class Design:
    """The centred design at one set of knots."""

    def __init__(self, basis: Basis, x: FloatArray, y: FloatArray, knots: FloatArray) -> None:
        self.basis, self.x, self.y, self.knots = basis, x, y, knots
        self.matrix = basis.design(x, knots)
        self.centre = self.matrix.mean(axis=0)
        self.matrix -= self.centre
        self.gram, self.cross = self.matrix.T @ self.matrix, self.matrix.T @ y


@dataclass(frozen=True)
class Conditional:
    """The coefficients' Gaussian posterior, given the knots, Σ and the shrinkage."""

    design: Design
    precision: FloatArray  # Σ's inverse
    log_shrinkage: FloatArray  # (3, responses)

    @cached_property
    def _factor(self) -> FloatArray:
        """The Cholesky factor of the precision of B's columns, end to end."""
        columns, responses = self.design.cross.shape
        scales = np.exp(-0.5 * self.log_shrinkage)[self.design.basis.part_of_column]
        joint = self.precision[:, None, :, None] * self.design.gram[None, :, None, :]
        joint[:, np.arange(columns), :, np.arange(columns)] += scales[:, :, None] * self.precision * scales[:, None, :]
        return cholesky(joint.reshape(columns * responses, -1).T, lower=True, overwrite_a=True, check_finite=False)

    @cached_property
    def mean(self) -> FloatArray:
        """(columns, responses)."""
        target = (self.design.cross @ self.precision).T
        return cho_solve((self._factor, True), target.ravel(), check_finite=False).reshape(target.shape).T

    @cached_property
    def log_evidence(self) -> float:
        """Up to terms that don't depend on the knots."""
        return float(
            0.5 * np.sum(self.mean * (self.design.cross @ self.precision)) - np.log(self._factor.diagonal()).sum()
        )

    def draw(self, random: np.random.Generator) -> FloatArray:
        noise = random.standard_normal(len(self._factor))
        offset = solve_triangular(self._factor, noise, lower=True, trans="T", check_finite=False)
        return self.mean + offset.reshape(self.mean.shape[::-1]).T

    def gradient(self) -> FloatArray:
        """Of the log evidence, by the knots. It only guides proposals, and is exact if responses share shrinkage."""
        design, splines = self.design, slice(self.design.basis.covariates, None)
        pull = self.precision @ self.mean[splines].T
        spread = np.sum([self._ridge_inverse(row) for row in self.log_shrinkage.T], axis=0)
        by_design = design.y @ pull - design.matrix @ (self.mean @ pull + spread[:, splines])
        return design.basis.gradient(design.x, design.knots, by_design)

    def information(self) -> FloatArray:
        """The Gauss-Newton curvature in the knots, less what the coefficients can absorb."""
        design = self.design
        slopes = design.basis.slopes(design.x, design.knots)
        slopes -= slopes.mean(axis=0)
        overlap = design.matrix.T @ slopes
        unexplained = slopes.T @ slopes - overlap.T @ self._ridge_inverse(self.log_shrinkage.mean(axis=1)) @ overlap
        owners = design.basis.column_of_knot
        return unexplained * (self.mean @ self.precision @ self.mean.T)[np.ix_(owners, owners)]

    def _ridge_inverse(self, log_shrinkage: FloatArray) -> FloatArray:
        return np.linalg.inv(self.design.gram + np.diag(np.exp(-log_shrinkage)[self.design.basis.part_of_column]))
