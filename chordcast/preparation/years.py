"""The yearly season, where the members would miss it: in two years or less, and in daily or weekday data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.seen_once import doubt_last_year
from chordcast.preparation.shape import effective_count, is_slow, key_means, periods_a_year
from chordcast.preparation.yearly_profile import Binned, binned, yearly_profile
from chordcast.series import Series

_SHORT_YEARS = 2.05
_SHORTEST_HORIZON_DAYS = 10
_FEWEST_SERIES = 3
_LEAST_INDEX = 0.15  # of the mean: dividing by less would blow up the noise


@dataclass(frozen=True)
class CommonYear:
    """The yearly pattern of a collection with dates, in logs, and how much of it a series usually has."""

    profile: tuple[float, ...]
    loading: float
    loading_variance: float

    @classmethod
    def of(cls, sample: Sequence[Series]) -> Self | None:
        dated = (series for series in sample if series.times is not None)
        found = [each for series in dated if not is_slow(series) and (each := binned(series)) and each.is_ratio]
        found = [each for each in found if each.per_year == found[0].per_year and len(each.values) > 3]
        if len(found) < _FEWEST_SERIES:
            return None
        # Chaining the mean changes lets series start and end at different times.
        first = min(each.first for each in found)
        bins = np.concatenate([each.first - first + np.arange(1, len(each.values)) for each in found])
        changes = np.concatenate([np.clip(np.diff(each.values), -1.5, 1.5) for each in found])
        means, counts = key_means(bins, changes, int(bins.max()) + 1)
        per_year, enough = found[0].per_year, np.flatnonzero(counts >= min(_FEWEST_SERIES, counts.max()))
        kept = np.arange(max(enough[0] - 1, enough[-1] - 6 * per_year), enough[-1] + 1)
        profile = yearly_profile(np.cumsum(means)[kept], (first + kept) % per_year, per_year)
        if profile is None or not profile.any():
            return None
        loadings, variances = np.array([_loading(each, profile) for each in found]).T
        sure = variances < 0.25
        if sure.sum() < _FEWEST_SERIES:
            return None
        spread = max(float(np.var(loadings[sure]) - variances[sure].mean()), 0.02)
        return cls(tuple(profile.tolist()), float(np.median(loadings[sure])), spread)

    def share_of(self, series: Binned) -> FloatArray:
        """A series that has shown little gets the usual share, less as the others differ in theirs."""
        profile = np.array(self.profile)
        own, variance = _loading(series, profile)
        usual = self.loading**3 / (self.loading**2 + self.loading_variance)
        trust = self.loading_variance / (self.loading_variance + variance)
        shared: FloatArray = profile * np.clip(usual + trust * (own - usual), 0, 3)
        return shared


def is_short(series: Series) -> bool:
    return len(series) <= _SHORT_YEARS * (periods_a_year(series) or 0)


def remove_year(series: Series, common: CommonYear | None, needs_repeats: bool = True) -> Change | None:
    """Models of format 2 were trained without `needs_repeats`."""
    year, days = periods_a_year(series), series.period_days
    if not year or not days or (year < 100 and not is_short(series)) or is_slow(series):
        return None
    borrows = common is not None and is_short(series) and series.times is not None
    if (len(series) < 1.15 * year and not borrows) or (days < 0.9 and series.horizon * days < _SHORTEST_HORIZON_DAYS):
        return None
    if (own := binned(series)) is None:
        return None
    profile: FloatArray = np.zeros(own.per_year)
    if common and borrows and own.is_ratio and len(common.profile) == own.per_year:
        profile = common.share_of(own)
    if (more := yearly_profile(own.values - profile[own.phases], own.phases, own.per_year, needs_repeats)) is not None:
        profile += more
    if not np.count_nonzero(profile):
        return doubt_last_year(series, round(year)) if needs_repeats and 50 < year < 60 else None
    pattern = own.at_periods(profile)
    if not own.is_ratio:
        return pattern_removed(series, pattern, False)
    change = pattern_removed(series, np.exp(pattern), True)
    faint = np.exp(pattern[: len(series)]) < _LEAST_INDEX * np.exp(profile).mean()
    return replace(change, series=change.series.forgetting(faint)) if (series.observed & ~faint).sum() > 3 else change


def _loading(series: Binned, profile: FloatArray) -> tuple[float, float]:
    """The slope of the series' changes on the profile's, over a month or so, and its variance."""
    lag = max(series.per_year // 12, 1)
    y, x = (each[lag:] - each[:-lag] for each in (series.values, profile[series.phases]))
    known = ~np.isnan(y)
    if known.sum() < 4 or not np.ptp(x[known]) > 0:
        return 0.0, 1e12
    x, y = (each[known] - each[known].mean() for each in (x, y))
    slope = float(x @ y / (x @ x))
    noise = y - slope * x
    return slope, float(noise @ noise / (x @ x) / max(effective_count(noise)[0] - 2, 0.5))
