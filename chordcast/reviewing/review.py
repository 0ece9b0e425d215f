"""How forecasts did, once the actuals are in."""

import os
from dataclasses import dataclass, field

import pandas as pd

from chordcast.errors import DataError
from chordcast.pipeline.summary_html import summary_html
from chordcast.reviewing.findings import Findings


@dataclass(frozen=True, eq=False, repr=False)
class Review(Findings):
    """Shares are fractions, and a positive `bias` means forecasts that were too high."""

    _latest: pd.DataFrame = field(kw_only=True)  # each actual with its latest forecast, for charts

    @property
    def relative_error(self) -> float:
        """The forecasts' error over seasonal naive's; NaN if the actuals hold no history."""
        return float(self.summary["relative_error"].iloc[0])

    def is_above(self, limit: float) -> bool:
        """Whether `relative_error` is. Raises DataError if it isn't known, so that no check passes for lack of data."""
        if pd.isna(self.relative_error):
            raise DataError(
                "The error can't be set against seasonal naive's, since the actuals hold no history from before the "
                "forecasts. Include it, or give the forecast's input as --history."
            )
        return self.relative_error > limit

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """One HTML file that needs no network."""
        from chordcast.reviewing.report import write_report

        write_report(self, self._latest, path)

    def __repr__(self) -> str:
        ours = self.summary.iloc[0]
        return (
            f"<Review: {ours['points']:,} forecasts of {ours['series']:,} series, anomalies: {len(self.anomalies):,}>"
        )

    def _repr_html_(self) -> str:
        return summary_html("Review", self.findings[0], self.summary, self.findings[1:], self.notes)
