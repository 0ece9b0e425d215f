"""The tables and sentences of a review, which its report shows."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    summary: pd.DataFrame  # one row for the forecasts, one for the forecast compared, and one for seasonal naive
    by_step: pd.DataFrame
    by_level: pd.DataFrame  # of a hierarchy; otherwise empty
    by_series: pd.DataFrame
    anomalies: pd.DataFrame  # `unique_id, ds, y, forecast, probability`, the least likely first
    changes: pd.DataFrame  # one row for each night that forecast a period again
    retrain: bool
    findings: tuple[str, ...]  # all this in words, ending with the advice on retraining
    notes: tuple[str, ...]  # what was read, and what was left out
    by_group: pd.DataFrame = field(default_factory=pd.DataFrame)  # the summary for each group of `by`
