"""Smoothing parameters of Holt's method and of additive Holt-Winters."""

from chordcast.features.series import Series


def compute(series: Series) -> dict[str, float]:
    return {}
