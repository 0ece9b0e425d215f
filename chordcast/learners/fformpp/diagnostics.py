"""Whether the sampler converged, judged on what matters: its predictions at some of the training series."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray

_CONVERGED_R_HAT = 1.1


@dataclass(frozen=True)
class Diagnostics:
    draws: int
    knot_acceptance: float
    shrinkage_acceptance: float
    r_hat: float  # split R-hat, which 95% of the predictions are below
    effective_draws: float  # the median over the predictions

    @property
    def converged(self) -> bool:
        return self.r_hat < _CONVERGED_R_HAT

    def describe(self) -> str:
        verdict = "it converged" if self.converged else "it hasn't converged, so raise the setting iterations"
        return (
            f"The sampler accepted {self.knot_acceptance:.0%} of knot moves and {self.shrinkage_acceptance:.0%} of "
            f"shrinkage moves. Its {self.draws} draws of the predictions are worth {self.effective_draws:.0f} "
            f"independent ones, with a split R-hat of {self.r_hat:.2f}: {verdict}."
        )


def diagnose(trace: FloatArray, acceptances: FloatArray) -> Diagnostics:
    """`trace` is (draws, quantities), and `acceptances` is (draws, 2) for the knots and the shrinkage."""
    knots, shrinkage = acceptances.mean(axis=0).tolist()
    r_hat, effective = np.quantile(split_r_hat(trace), 0.95), np.median(effective_size(trace))
    return Diagnostics(len(trace), knots, shrinkage, float(r_hat), float(effective))


def split_r_hat(trace: FloatArray) -> FloatArray:
    length = len(trace) // 2
    halves = np.array([trace[:length], trace[-length:]])
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    return np.sqrt((length - 1) / length + halves.mean(axis=1).var(axis=0, ddof=1) / np.maximum(within, 1e-30))


def effective_size(trace: FloatArray) -> FloatArray:
    """The draws, over their autocorrelations summed up to the first that is negative."""
    spectrum = np.abs(np.fft.rfft(trace - trace.mean(axis=0), 2 * len(trace), axis=0)) ** 2
    covariances = np.fft.irfft(spectrum, axis=0)[: len(trace)]
    correlations = covariances[1:] / np.maximum(covariances[0], 1e-30)
    return len(trace) / (1 + 2 * (correlations * np.cumprod(correlations > 0, axis=0)).sum(axis=0))
