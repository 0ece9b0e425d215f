"""Each training series' label: the class of the model that forecast its holdout best.

A member is a class of its own, except that `ets` and `arima` are split by the form that they chose.
"""

import re
from collections import Counter

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.arima import Arima
from chordcast.pool.ets import Ets
from chordcast.pool.protocol import Member
from chordcast.reference.reference_set import ReferenceSet

FEWEST_EXAMPLES = 5

_ETS_CLASSES = {
    ("N", False): "ETS_NTNS",
    ("A", False): "ETS_T",
    ("Ad", False): "ETS_DT",
    ("N", True): "ETS_S",
    ("A", True): "ETS_TS",
    ("Ad", True): "ETS_DTS",
}
CLASS_MEMBERS: dict[str, Member] = {
    **{
        name: Ets(trend=trend, season="AM" if seasonal else "N", name=name)
        for (trend, seasonal), name in _ETS_CLASSES.items()
    },
    "ARMA": Arima(d=0, seasonal_p=0, seasonal_d=0, seasonal_q=0, name="ARMA"),
    "ARIMA": Arima(seasonal_p=0, seasonal_d=0, seasonal_q=0, name="ARIMA"),
    "SARIMA": Arima(name="SARIMA"),
}
_ARIMA_BENCHMARKS = {
    "ARIMA(0,0,0) with mean": "white_noise",
    "ARIMA(0,1,0)": "naive",
    "ARIMA(0,1,0) with drift": "rw_drift",
}


def label_series(reference: ReferenceSet) -> tuple[list[str], list[str]]:
    """The labels, and the classes dropped for having too few examples, whose series take their next best."""
    plain = {name for name, spec in reference.members.items() if spec == name}
    losses = np.where(reference.failed, np.inf, relative_losses(reference))
    by_name = np.argsort(reference.pool)  # Ties then don't depend on the pool's order.
    ranked = by_name[np.argsort(losses[:, by_name], axis=1, kind="stable")]
    choices = [
        [model_class(reference.pool[column], str(descriptions[column]), plain) for column in columns]
        for columns, descriptions in zip(ranked, reference.descriptions, strict=True)
    ]
    counts = Counter(classes[0] for classes in choices)
    commonest = max(sorted(counts), key=lambda name: counts[name])
    kept = {name for name, count in counts.items() if count >= FEWEST_EXAMPLES} | {commonest}
    labels = [next((name for name in classes if name in kept), commonest) for classes in choices]
    return labels, sorted(counts.keys() - kept)


def relative_losses(reference: ReferenceSet) -> FloatArray:
    """(series, members): the mean of MASE and sMAPE, each over its median across the members."""
    parts = []
    for errors in (reference.mase(), reference.smape()):
        medians = np.median(errors, axis=1, keepdims=True)
        parts.append(errors / np.where(medians > 0, medians, 1.0))
    return (parts[0] + parts[1]) / 2


def model_class(member: str, description: str, plain: set[str]) -> str:
    """`plain` names the members with default settings. A configured one is never split, so its settings hold."""
    if member == "ets" and member in plain and (form := re.fullmatch(r"ETS\(\w,(\w+),(\w)\)", description)):
        return _ETS_CLASSES[form[1], form[2] != "N"]
    if member == "arima" and member in plain and (orders := re.match(r"ARIMA\(\d+,(\d),\d+\)(\()?", description)):
        if _ARIMA_BENCHMARKS.get(description) in plain:
            return _ARIMA_BENCHMARKS[description]
        return "SARIMA" if orders[2] else "ARMA" if orders[1] == "0" else "ARIMA"
    return member
