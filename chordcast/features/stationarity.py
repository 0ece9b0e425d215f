"""Unit-root statistics."""

from chordcast.features.series import Series
from chordcast.numerics.unit_roots import kpss, phillips_perron


def compute(series: Series) -> dict[str, float]:
    return {"unitroot_kpss": kpss(series.x), "unitroot_pp": phillips_perron(series.x)}
