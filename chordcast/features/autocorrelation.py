"""Autocorrelations and partial autocorrelations of a series and of its first two differences."""

from chordcast.arrays import FloatArray
from chordcast.features.series import Series, difference
from chordcast.numerics.autocorrelation import acf, pacf, sum_of_squares

# The partial autocorrelation at lag m costs m * (n + m) operations.
LONGEST_SEASONAL_LAG = 2_000


def compute(series: Series) -> dict[str, float]:
    changes = difference(series.x)
    values = {
        **_first_lags(series.x, "x", "x_pacf5"),
        **_first_lags(changes, "diff1", "diff1x_pacf5"),
        **_first_lags(difference(changes), "diff2", "diff2x_pacf5"),
    }
    if 1 < series.period <= LONGEST_SEASONAL_LAG:
        correlations = acf(series.x, series.period)
        values.update(seas_acf1=correlations[-1], seas_pacf=pacf(correlations)[-1])
    return values


def _first_lags(x: FloatArray, prefix: str, partial_name: str) -> dict[str, float]:
    correlations = acf(x, 10)
    return {
        f"{prefix}_acf1": correlations[1],
        f"{prefix}_acf5": sum_of_squares(correlations, 5),
        f"{prefix}_acf10": sum_of_squares(correlations, 10),
        partial_name: sum_of_squares(pacf(correlations), 5),
    }
