"""How far off such forecasts were on a series' latest periods, when they are made again from before them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from chordcast.arrays import main_season
from chordcast.evaluation.scores import bound_probabilities
from chordcast.explain.report.words import amount
from chordcast.pipeline.forecasting import members_of
from chordcast.pipeline.methods import Method, SharedFits
from chordcast.pipeline.options import label
from chordcast.series import Series

_FEWEST_POINTS = 4


@dataclass(frozen=True)
class Record:
    """Sums over the points that were scored."""

    count: float = 0
    size: float = 0
    error: float = 0
    naive_error: float = 0
    inside: float = 0
    negatives: float = 0

    @classmethod
    def total(cls, records: Iterable[Self]) -> Self:
        return cls(*map(sum, zip(*map(astuple, records), strict=True)))

    def sentences(self, periods: str, level: float | None) -> list[str]:
        def told(error: float) -> str:
            is_share = self.size > 0 and not self.negatives
            return f"{error / self.size:.{int(error < 0.1 * self.size)}%}" if is_share else amount(error / self.count)

        said = [
            f"On {periods}, such forecasts were off by {told(self.error)} on average, and simply repeating the last "
            f"season or value by {told(self.naive_error)}."
        ]
        return (
            said + [f"The {label(level)}% interval held {self.inside / self.count:.0%} of the values."]
            if level
            else said
        )


def tried(method: Method, series: Series, origins: int) -> Record:
    """Empty where the series is too short, or the method can't be run here."""
    horizon, options, records = series.horizon, method.options, [Record()]
    for origin in range(len(series) - horizon, len(series) - (origins + 1) * horizon, -horizon):
        if origin < len(series) / 2 or np.count_nonzero(series.observed[:origin]) < _FEWEST_POINTS:
            break
        past, actual = series.until(origin), series.known[origin : origin + horizon]
        season, known = main_season(series.seasons), ~np.isnan(actual)
        with suppress(Exception), np.errstate(all="ignore"):
            prediction = method.predict(past, SharedFits(members_of([method]), options.seed))
            lower, upper = prediction.distribution.quantiles(
                np.array(bound_probabilities(min(options.level, default=80)))
            )
            naive = np.resize(past.values[-season if origin >= season else -1 :], horizon)
            sizes = (
                known,
                actual,
                prediction.point - actual,
                naive - actual,
                (lower <= actual) & (actual <= upper),
                actual < 0,
            )
            records.append(Record(*(float(np.abs(each[known]).sum()) for each in sizes)))
    return Record.total(records)
