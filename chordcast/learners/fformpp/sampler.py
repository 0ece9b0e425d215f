"""The MCMC sampler: all knots move in one Metropolis-Hastings step, between Gibbs steps for everything else."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.linalg import cholesky, solve_triangular
from scipy.stats import wishart

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.fformpp.diagnostics import Diagnostics, diagnose
from chordcast.learners.fformpp.posterior import Conditional, Design
from chordcast.learners.fformpp.surface import PARTS, Basis, Surface

_KNOT_PRIOR_SD = 0.7  # about a knot's starting place, in the covariates' standard deviations
_SHRINKAGE_PRIOR_MEAN, _SHRINKAGE_PRIOR_SD = np.array([[-5.0], [-6.0], [-2.0]]), 2.0
_TARGET_ACCEPTANCE = 0.57  # the best rate for a Langevin proposal
_CURVATURE_EVERY, _KEPT_DRAWS, _PROBES = 20, 10, 40


def sample_surface(
    x: FloatArray, y: FloatArray, basis: Basis, iterations: int, seed: int, move_knots: bool = True
) -> tuple[Surface, Diagnostics]:
    """`x` is (n, covariates), standardised, and `y` is (n, responses). The first half of the iterations is burn-in."""
    chain = _Chain(x, y - y.mean(axis=0), basis, np.random.default_rng(seed))
    burn_in, moves = iterations // 2, move_knots and basis.additive + basis.radial > 0
    kept = set(np.linspace(burn_in, iterations - 1, _KEPT_DRAWS).astype(int).tolist())
    probes = np.linspace(0, len(x) - 1, _PROBES).astype(int)
    draws, trace, accepted = [], [], []
    for iteration in range(iterations):
        if moves and iteration < burn_in and iteration % _CURVATURE_EVERY == 0:
            chain.refresh_curvature()
        acceptance = chain.move_knots() if moves else 0.0
        state = chain.state
        coefficients, shrinkage_acceptance = chain.update_the_rest()
        if iteration < burn_in:
            chain.step = min(chain.step * np.exp((acceptance - _TARGET_ACCEPTANCE) * 2 / np.sqrt(iteration + 4)), 1.4)
            continue
        accepted.append((acceptance, shrinkage_acceptance))
        trace.append(state.design.matrix[probes] @ coefficients)
        if iteration in kept:
            draws.append((state.design.knots, state.mean, state.design.centre @ state.mean))
    knots, means, offsets = map(np.array, zip(*draws, strict=True))
    surface = Surface(basis, knots, means, y.mean(axis=0) - offsets.mean(axis=0))
    return surface, diagnose(np.reshape(trace, (len(trace), -1)), np.array(accepted))


def starting_knots(x: FloatArray, basis: Basis, random: np.random.Generator) -> FloatArray:
    """Evenly spaced quantiles, and the centres of k-means clusters."""
    additive = np.quantile(x, np.arange(1, basis.additive + 1) / (basis.additive + 1), axis=0).T.ravel()
    if basis.radial == 0:
        return additive
    # The jitter keeps clusters from being empty when series share their features.
    points = x + random.normal(0, 1e-3, x.shape)
    first = points[random.choice(len(x), basis.radial, replace=False)]
    return np.concatenate([additive, kmeans2(points, first, minit="matrix")[0].ravel()])


@dataclass(frozen=True)
class _Position:
    """A state with its log posterior, and where a Langevin step from it is centred."""

    state: Conditional
    log_posterior: float
    drift: FloatArray  # in coordinates where the curvature is the identity


class _Chain:
    def __init__(self, x: FloatArray, y: FloatArray, basis: Basis, random: np.random.Generator) -> None:
        self._random, self._home = random, starting_knots(x, basis, random)
        self._squares = y.T @ y
        # Members that forecast alike would otherwise make Σ singular.
        self._prior_scatter = np.diag(0.05 * y.var(axis=0) + 1e-6)
        precision = np.linalg.inv(self._squares / len(y) + self._prior_scatter)
        log_shrinkage = np.repeat(_SHRINKAGE_PRIOR_MEAN, y.shape[1], axis=1)
        self.state = Conditional(Design(basis, x, y, self._home), precision, log_shrinkage)
        self.step = 0.3
        self._curvature_root = np.eye(len(self._home))

    def refresh_curvature(self) -> None:
        values, vectors = np.linalg.eigh(self.state.information())
        curvature = (vectors * (np.maximum(values, 0) + _KNOT_PRIOR_SD**-2)) @ vectors.T
        self._curvature_root = cholesky(curvature, lower=True)

    def move_knots(self) -> float:
        """A damped Newton step with noise. Returns the probability with which it was accepted."""
        here, design = self._position(self.state), self.state.design
        noise = self._random.standard_normal(len(self._home))
        move = here.drift + self.step * noise
        knots = design.knots + solve_triangular(self._curvature_root, move, lower=True, trans="T")
        proposed = Design(design.basis, design.x, design.y, knots)
        there = self._position(Conditional(proposed, self.state.precision, self.state.log_shrinkage))
        noise_back = (move + there.drift) / self.step
        log_ratio = there.log_posterior - here.log_posterior + 0.5 * float(noise @ noise - noise_back @ noise_back)
        acceptance = float(np.exp(min(log_ratio, 0))) if np.isfinite(log_ratio) else 0.0
        if self._random.random() < acceptance:
            self.state = there.state
        return acceptance

    def _position(self, state: Conditional) -> _Position:
        away = (state.design.knots - self._home) / _KNOT_PRIOR_SD
        gradient = solve_triangular(self._curvature_root, state.gradient() - away / _KNOT_PRIOR_SD, lower=True)
        return _Position(state, state.log_evidence - 0.5 * float(away @ away), 0.5 * self.step**2 * gradient)

    def update_the_rest(self) -> tuple[FloatArray, float]:
        """Draw B, then the shrinkage, then Σ. Returns B and the share of shrinkage proposals that were accepted."""
        state, design = self.state, self.state.design
        coefficients, parts = state.draw(self._random), design.basis.part_of_column
        scatters = np.array([coefficients[parts == part].T @ coefficients[parts == part] for part in range(len(PARTS))])
        log_shrinkage, acceptance = self._draw_shrinkage(scatters * state.precision, np.bincount(parts, minlength=3))
        scales = np.exp(-0.5 * log_shrinkage)
        fitted = coefficients.T @ design.cross
        scatter = self._prior_scatter + self._squares - fitted - fitted.T + coefficients.T @ design.gram @ coefficients
        scatter += np.einsum("ij,ijk,ik->jk", scales, scatters, scales)
        freedom = len(design.y) + len(parts) + len(scatter) + 1
        precision = wishart.rvs(freedom, np.linalg.inv(scatter), random_state=self._random)
        self.state = Conditional(design, np.atleast_2d(precision), log_shrinkage)
        return coefficients, acceptance

    def _draw_shrinkage(self, weighted: FloatArray, counts: IntArray) -> tuple[FloatArray, float]:
        """Random-walk steps on the log scale: the three parts at once, a response at a time, then all together."""

        def log_density(logs: FloatArray) -> FloatArray:
            scales = np.exp(-0.5 * logs)
            misfit = np.einsum("ij,ijk,ik->i", scales, weighted, scales) + counts * logs.sum(axis=1)
            return -0.5 * (misfit + (((logs - _SHRINKAGE_PRIOR_MEAN) / _SHRINKAGE_PRIOR_SD) ** 2).sum(axis=1))

        logs, responses = self.state.log_shrinkage, weighted.shape[1]
        current, accepted = log_density(logs), []
        for direction in (*np.eye(responses), np.full(responses, responses**-0.5)):
            proposed = logs + np.outer(self._random.standard_normal(3) * 2 / np.sqrt(counts + 1), direction)
            density = log_density(proposed)
            takes = np.log(self._random.random(3)) < density - current
            logs, current = np.where(takes[:, None], proposed, logs), np.where(takes, density, current)
            accepted.append(takes)
        return logs, float(np.mean(accepted))
