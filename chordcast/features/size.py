"""The length of a series and of its season."""

from chordcast.features.series import Series


def compute(series: Series) -> dict[str, float]:
    return {"series_length": len(series.raw), "nperiods": len(series.seasons), "seasonal_period": series.period}
