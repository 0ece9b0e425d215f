"""One series' forecasts by member, each fitted at most once and only when asked for."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from contextvars import ContextVar
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.errors import FitError
from chordcast.pool.distributions import constant_forecast
from chordcast.pool.editions import is_corrected
from chordcast.pool.protocol import Forecast, Member
from chordcast.pool.random_walks import Naive, SeasonalNaive
from chordcast.pool.registry import resolve_member
from chordcast.seeds import stable_seed
from chordcast.series import Series

_CHECKED_PROBABILITIES = np.array([0.001, 0.999])

fit_guard: ContextVar[Callable[[str, str], AbstractContextManager[object]]] = ContextVar(
    "fit_guard", default=lambda series_id, member_name: nullcontext()
)
"""Entered around each fit, so that a worker can time it, or refuse it by raising `FitError`."""


class PoolFits:
    """`fits[name]` is that member's forecast, or a stand-in with the reason in `fits.failures[name]`."""

    def __init__(
        self, series_id: str, y: FloatArray, seasons: Seasons, horizon: int, seed: int, members: Sequence[Member] = ()
    ) -> None:
        self._series: Series | None = None
        self.series_id = series_id
        self.y = np.ascontiguousarray(y, dtype=np.float64)
        self.seasons = seasons
        self.horizon = horizon
        self.seed = seed
        self.members = tuple(members)
        self.is_corrected = True
        self.failures: dict[str, str] = {}
        self.fitted: list[str] = []
        self._forecasts: dict[str, Forecast] = {}
        self._shared: tuple[PoolFits, Callable[[Member], bool]] | None = None

    @classmethod
    def of(cls, series: Series, seed: int, members: Sequence[Member] = ()) -> Self:
        fits = cls(series.id, series.values, series.seasons, series.horizon, seed, members)
        fits._series = series
        return fits

    @property
    def series(self) -> Series:
        if self._series is None:
            self._series = Series.of(self.series_id, self.y, self.seasons, self.horizon)
        return self._series

    def serves(self, series: Series) -> bool:
        """Whether a member that sees only the values would forecast this series as it does ours."""
        same_task = (series.id, series.seasons, series.horizon) == (self.series_id, self.seasons, self.horizon)
        return same_task and np.array_equal(series.values, self.y)

    def for_series(self, series: Series) -> Self:
        """The fits of a series that these serve. Members that see only the values aren't fitted again."""
        return self._sharing(series, lambda member: not hasattr(member, "forecast_series"))

    def with_members(self, *members: Member) -> Self:
        """A view in which a learner's own trained members take the place of any of their names."""
        names = {member.name for member in members}
        view = self._sharing(self.series, lambda member: member.name not in names)
        view.members = (*members, *(member for member in self.members if member.name not in names))
        return view

    def _sharing(self, series: Series, is_shared: Callable[[Member], bool]) -> Self:
        view = copy(self)
        view._series, view._shared = series, (self, is_shared)
        view._forecasts, view.failures = {}, {}
        return view

    def __getitem__(self, name: str) -> Forecast:
        if name in self._forecasts:
            return self._forecasts[name]
        member = self._member(name)
        if self._shared and self._shared[1](member):
            source = self._shared[0]
            source.add(member)
            self._forecasts[name] = source[name]
            self.failures |= {name: source.failures[name]} if name in source.failures else {}
        else:
            self._forecasts[name] = self._fit_or_stand_in(name, member)
            self.fitted.append(name)
        return self._forecasts[name]

    def _member(self, name: str) -> Member:
        return next((member for member in self.members if member.name == name), None) or resolve_member(name)

    def start_batch(self, name: str, batch: Sequence[Series]) -> None:
        """Tell a member that is quicker on many series at once which are about to come."""
        getattr(self._member(name), "start_batch", lambda batch: None)(batch)

    def add(self, member: Member) -> None:
        """Make a configured member available under its name, unless that name is taken."""
        if all(known.name != member.name for known in self.members):
            self.members += (member,)

    def preload(self, name: str, forecast: Forecast) -> None:
        """Use a forecast made elsewhere. It doesn't count as fitted."""
        self._forecasts[name] = forecast

    def _fit_or_stand_in(self, name: str, member: Member) -> Forecast:
        try:
            with fit_guard.get()(self.series_id, name):
                return self._fit(member, stable_seed(self.series_id, self.seed, name))
        except FitError as error:
            reason = str(error)
        except Exception as error:  # A user's member may raise anything, and one series never fails a job.
            reason = f"{type(error).__name__}: {error}"
        stand_in_name, forecast = self._stand_in()
        self.failures[name] = f"{reason}; {stand_in_name} stands in"
        return forecast

    def _fit(self, member: Member, seed: int) -> Forecast:
        with np.errstate(all="ignore"), ExitStack() as after:
            after.callback(is_corrected.reset, is_corrected.set(self.is_corrected))
            if hasattr(member, "forecast_series"):
                forecast: Forecast = member.forecast_series(self.series, seed)
            else:
                # The copy shields the other members from one that writes to its input.
                forecast = member.forecast(self.y.copy(), self.seasons, self.horizon, seed)
            _check(forecast, self.horizon)
        return forecast

    def _stand_in(self) -> tuple[str, Forecast]:
        has_a_whole_season = 1 < main_season(self.seasons) <= len(self.y)
        member = SeasonalNaive() if has_a_whole_season else Naive()
        try:
            return member.name, self._fit(member, 0)
        except FitError:  # Only values near the largest float overflow here.
            return "the last value", constant_forecast(self.y[-1:], self.horizon)


def _check(forecast: Forecast, horizon: int) -> None:
    if not isinstance(forecast, Forecast):
        raise FitError(f"it returned a {type(forecast).__name__}, not a Forecast")
    bounds = forecast.quantiles(_CHECKED_PROBABILITIES)
    if forecast.mean.shape != (horizon,) or bounds.shape != (2, horizon):
        raise FitError(f"its forecast doesn't have {horizon} steps")
    # Residuals that are computed on demand can cost many forecasts, so they wait until paths need them.
    is_lazy = isinstance(getattr(type(forecast), "residuals", None), cached_property)
    if not all(np.isfinite(part).all() for part in (forecast.mean, bounds, 0 if is_lazy else forecast.residuals)):
        raise FitError("its forecast isn't finite")
