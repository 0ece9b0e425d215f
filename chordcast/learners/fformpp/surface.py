"""The regression surface of Li and Villani (2013): a linear part, additive splines and radial splines."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, IntArray

PARTS = ("linear", "additive", "radial")
_TINY = 1e-12


@dataclass(frozen=True)
class Basis:
    """A vector of knots holds `additive` for each covariate in turn, and then `radial` points in their space."""

    covariates: int
    additive: int
    radial: int

    @property
    def part_of_column(self) -> IntArray:
        return np.repeat([0, 1, 2], [self.covariates, self.covariates * self.additive, self.radial])

    @property
    def column_of_knot(self) -> IntArray:
        """The column of the design that each coordinate of the knots moves."""
        scalars = self.covariates * self.additive
        return self.covariates + np.concatenate(
            [np.arange(scalars), scalars + np.repeat(np.arange(self.radial), self.covariates)]
        )

    def design(self, x: FloatArray, knots: FloatArray) -> FloatArray:
        """(n, columns). Both kinds of spline are thin-plate: r² log r at distance r from the knot."""
        offsets, _, distances = self._distances(x, knots)
        squares = np.hstack([offsets**2, distances]) + _TINY
        return np.hstack([x, 0.5 * squares * np.log(squares)])

    def slopes(self, x: FloatArray, knots: FloatArray) -> FloatArray:
        """(n, knot coordinates): the derivative of each coordinate's own column."""
        additive, radial, points = self._slope_factors(x, knots)
        return np.hstack([additive, (radial[:, :, None] * (points - x[:, None, :])).reshape(len(x), -1)])

    def gradient(self, x: FloatArray, knots: FloatArray, by_design: FloatArray) -> FloatArray:
        """The chain rule, from a gradient with respect to the design's spline columns, without forming `slopes`."""
        additive, radial, points = self._slope_factors(x, knots)
        scalars = additive.shape[1]
        pulls = radial * by_design[:, scalars:]
        by_point = pulls.sum(axis=0)[:, None] * points - pulls.T @ x
        return np.concatenate([np.einsum("ij,ij->j", additive, by_design[:, :scalars]), by_point.ravel()])

    def _slope_factors(self, x: FloatArray, knots: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        offsets, points, distances = self._distances(x, knots)
        return offsets * (np.log(offsets**2 + _TINY) + 1), (np.log(distances + _TINY) + 1) / self.covariates, points

    def _distances(self, x: FloatArray, knots: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each additive knot less its covariate, the radial knots, and the mean squared distance to each."""
        scalars = self.covariates * self.additive
        points = knots[scalars:].reshape(self.radial, self.covariates)
        squared = np.einsum("ij,ij->i", x, x)[:, None] - 2 * x @ points.T + (points**2).sum(axis=1)
        return knots[:scalars] - np.repeat(x, self.additive, axis=1), points, np.maximum(squared, 0) / self.covariates


@dataclass(frozen=True)
class Surface:
    """The posterior mean, as an average over a few draws of the knots."""

    basis: Basis
    knots: FloatArray  # (draws, knot coordinates)
    coefficients: FloatArray  # (draws, columns, responses)
    intercept: FloatArray  # (responses,)

    def predict(self, x: FloatArray) -> FloatArray:
        draws = zip(self.knots, self.coefficients, strict=True)
        return self.intercept + sum(self.basis.design(x, knots) @ weights for knots, weights in draws) / len(self.knots)
