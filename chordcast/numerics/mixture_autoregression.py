"""The recursion of a mixture autoregression (Wong and Li 2000)."""

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import kernel


@kernel
def run_mixture(lags: IntArray, coefficients: FloatArray, choices: IntArray, values: FloatArray) -> None:
    """Turn errors into values in place. Step t follows row choices[t] of `coefficients`, whose columns are `lags`."""
    for t in range(len(values)):
        for column in range(len(lags)):
            if lags[column] <= t:
                values[t] += coefficients[choices[t], column] * values[t - lags[column]]
