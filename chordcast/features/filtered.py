"""Autocorrelation left once a straight line or last season's value is taken away (FFORMS and FFORMPP)."""

import numpy as np

from chordcast.features.series import Series, difference, without_rounding_noise
from chordcast.numerics.autocorrelation import acf, centred, dot, sum_of_squares


def compute(series: Series) -> dict[str, float]:
    x, period = series.x, series.period
    if len(x) < 3:
        return {}
    time = np.arange(len(x)) - (len(x) - 1) / 2
    values = {"lmres_acf1": acf(without_rounding_noise(x - time * (dot(time, x) / dot(time, time))), 1)[1]}
    if 1 < period < len(x):
        changes = centred(difference(x, period))
        correlations = acf(changes, 5)
        values.update(sediff_acf1=correlations[1], sediff_acf5=sum_of_squares(correlations, 5))
        if len(changes) > period and changes.any():
            values["sediff_seacf1"] = dot(changes, changes[period:]) / dot(changes, changes)
    return values
