"""Every score of several methods on one series, by step and over the horizon."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.evaluation import scores, shares
from chordcast.evaluation.naive2 import naive2
from chordcast.series import Series


@dataclass(frozen=True)
class Scorecard:
    levels: tuple[float, ...]
    quantiles: tuple[float, ...]
    season: int  # of MASE's scale and of Naive2
    lag: int | None = None  # the one step that a series' scores are of
    has_shares: bool = True  # False for a job that an earlier release began

    @property
    def step_names(self) -> list[str]:
        return [*self._means, *shares.NAMES * self.has_shares]

    @property
    def _means(self) -> list[str]:
        return [
            *("mase", "rmsse", "smape", "bias", "crps", "scaled_crps"),
            *(f"{score}-{level:.12g}" for level in self.levels for score in ("msis", "coverage")),
            *(f"quantile_score-{probability:.12g}" for probability in self.quantiles),
        ]

    @property
    def series_names(self) -> list[str]:
        return [*self._means, "naive2_mase", "naive2_smape", *shares.NAMES * self.has_shares]

    def score(
        self, series: Series, actual: FloatArray, values: FloatArray, percentiles: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """(methods, horizon, step_names) and (methods, series_names).

        `values` is (methods, columns, horizon): the forecast, each level's two bounds, then the quantiles.
        `percentiles` is (methods, 99, horizon). `actual` is NaN where it wasn't observed, and isn't scored there.
        """
        history = series.known
        scale, forecast = scores.naive_scale(history, self.season), values[:, 0]
        crps = np.array([scores.crps(actual, method) for method in percentiles])
        rows = [
            scores.mase(actual, forecast, scale),
            scores.mase(actual, forecast, np.sqrt(scores.naive_scale(history, 1, power=2))),
            scores.smape(actual, forecast),
            scores.scaled(forecast - actual, scale),
            crps,
            scores.scaled(crps, scale),
        ]
        for place, level in enumerate(self.levels):
            lower, upper = values[:, 1 + 2 * place], values[:, 2 + 2 * place]
            rows += [scores.msis(actual, lower, upper, level, scale), scores.covered(actual, lower, upper)]
        quantiles = values[:, 1 + 2 * len(self.levels) :]
        rows += list(scores.quantile_score(actual, quantiles, np.array(self.quantiles)).swapaxes(0, 1))

        by_step = np.stack(rows, axis=2)
        steps, terms = slice(self.lag and self.lag - 1, self.lag), shares.terms(actual, forecast)
        overall = scores.mean_of_defined(by_step[:, steps], axis=1)
        overall[:, 1] = np.sqrt(scores.mean_of_defined(rows[1][:, steps] ** 2))
        benchmark, actual = naive2(series.values, self.season, len(actual))[steps], actual[steps]
        reference = [
            scores.mean_of_defined(scores.mase(actual, benchmark, scale)),
            scores.mean_of_defined(scores.smape(actual, benchmark)),
        ]
        overall = np.column_stack([overall, np.tile(reference, (len(values), 1))])
        if not self.has_shares:
            return by_step, overall
        return np.dstack([by_step, shares.pooled(terms)]), np.hstack(
            [overall, shares.pooled(terms[:, steps].sum(axis=1))]
        )
