"""The member `chronos`: Amazon's Chronos-2, which needs the extra of that name."""

import functools
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.errors import FitError, OptionError
from chordcast.periods import occasion_edges
from chordcast.pool.deep.network import shipped_network
from chordcast.pool.distributions import constant_forecast, normal_quantiles
from chordcast.pool.foundation.checkpoints import Release, first_line, located
from chordcast.pool.protocol import Forecast
from chordcast.pool.quantile_grid import NORMAL_SCORES, values_at
from chordcast.series import Occasion, Series

if TYPE_CHECKING:
    from chordcast.pool.foundation.chronos2 import Chronos2

HUB_NAME, FOLDER_VARIABLE = "amazon/chronos-2", "CHORDCAST_CHRONOS"
RELEASE = Release(
    "chronos",
    "Chronos-2",
    "Chronos2Model",
    HUB_NAME,
    "915ec4364a8c2ad819c5cbfaf17fb092943969b0",
    "ddcda3c7508bf2528087723e98a20707cc04b7f370ae275a9fd88078ddba4f42",
    FOLDER_VARIABLE,
)
_MOST_DRIVERS = 12
_CONTEXT, _FINE_CONTEXT, _DAYS_READ = 1024, 2048, 28
_MOST_NUMBERS_KEPT = 4_000_000
_answers: dict[tuple[object, ...], FloatArray] = {}  # the latest, which a batch or a related series has asked for


@dataclass(frozen=True)
class Chronos:
    model: str = ""  # a name on the Hugging Face hub, or a folder; by default FOLDER_VARIABLE's, or else HUB_NAME
    context: int = 0  # the latest points that it reads; with 0, as many as suit the frequency
    name: str = "chronos"
    revision: str = ""  # a job records the one that it found
    bits: int = 8  # of its matrix products; 32 is exact, and slower

    def __post_init__(self) -> None:
        if not isinstance(self.model, str | os.PathLike):
            raise OptionError(f"chronos's setting model must be a name on the hub or a folder; got {self.model!r}.")
        if type(self.context) is not int or self.context < 0:
            raise OptionError(f"chronos's setting context must be a whole number of at least 0; got {self.context!r}.")
        if self.bits not in (8, 32):
            raise OptionError(f"chronos's setting bits must be 8 or 32; got {self.bits!r}.")
        object.__setattr__(self, "model", str(self.model))

    @property
    def _source(self) -> str:
        return self.model or os.environ.get(FOLDER_VARIABLE) or HUB_NAME

    def check_ready(self) -> None:
        self.settled()

    def settled(self) -> Self:
        """With the revision that was found, fetched and converted, which every worker must then have."""
        revision = located(RELEASE, self._source, self.revision).revision
        _loaded(self._source, revision, self.bits)
        return replace(self, revision=revision)

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return self.forecast_series(Series.of("", y, seasons, horizon), seed)

    def start_batch(self, batch: Sequence[Series]) -> None:
        """Forecast these together, for `forecast_series` to find. That is where any failure is reported."""
        for horizon in {series.horizon for series in batch}:
            try:
                own = (series for series in batch if series.horizon == horizon and _moves(series))
                self._answered([self._group(series)[0] for series in own], horizon)
            except Exception:
                return

    def forecast_series(self, series: Series, seed: int) -> Forecast:
        """It reads the series with its effects put back, and judges the drivers for itself."""
        from chordcast.pool.deep.forecast import QuantileForecast

        if not _moves(series):
            return constant_forecast(series.values[series.observed], series.horizon)
        group, row = self._group(series)
        own = np.sort(self._answered([group], series.horizon)[0][row], axis=0)
        grid = values_at(own, NORMAL_SCORES[:, None], normal_quantiles(self._network.probabilities))
        grid = (grid - series.offset[len(series) :]) / series.scale[len(series) :]
        return QuantileForecast(grid, series, shipped_network(), "Chronos-2")

    @property
    def _network(self) -> "Chronos2":
        if isinstance(found := _network_or_fault(self._source, self.revision, self.bits), str):
            raise FitError(found)
        return found

    def _group(self, series: Series) -> tuple[FloatArray, int]:
        """And the series' own row. The rows are sorted, so that related series ask the same question."""
        context = self.context or _usual_context(main_season(series.seasons))
        start, ahead = max(len(series) - context, 0), np.full(series.horizon, np.nan)
        own = series.offset + series.scale * np.r_[series.known, ahead] if series.read is None else series.read
        others = [each[start:] for each in _drivers(series) if _varies(each[start:], len(series) - start)]
        rows = [own[start:], *others[:_MOST_DRIVERS]]
        order = sorted(range(len(rows)), key=lambda row: _signature(rows[row]))
        return np.array([rows[row] for row in order]), order.index(0)

    def _answered(self, groups: list[FloatArray], horizon: int) -> list[FloatArray]:
        network = self._network
        keys = [(network, horizon, group.shape, hashlib.sha256(group.tobytes()).digest()) for group in groups]
        if new := {key: group for key, group in zip(keys, groups, strict=True) if key not in _answers}:
            kept = {key: _answers[key] for key in keys if key in _answers}
            if len(_answers) > 500 or sum(each.size for each in _answers.values()) > _MOST_NUMBERS_KEPT:
                _answers.clear()
            _answers.update(kept | dict(zip(new, network.quantiles(list(new.values()), horizon), strict=True)))
        return [_answers[key] for key in keys]


def _usual_context(season: int) -> int:
    """Data of a few minutes needs more points, to show its weekly pattern several times."""
    return max(_FINE_CONTEXT, _DAYS_READ * season) if season > 12 else _CONTEXT


def _moves(series: Series) -> bool:
    return bool(np.ptp(series.values[series.observed]) > 0)


def _varies(column: FloatArray, history: int) -> bool:
    """One that never moved in the history has no scale, and nothing can be learned of it."""
    known = column[:history][~np.isnan(column[:history])]
    return bool(len(known) and np.ptp(known) > 1e-9 * np.abs(known).max())


def _signature(row: FloatArray) -> list[float]:
    """An order that doesn't depend on units."""
    known = row[~np.isnan(row)]
    return [len(known), *np.round((known[-8:] - known.mean()) / (known.std() or 1), 4).tolist()]


def _drivers(series: Series) -> list[FloatArray]:
    """With a flag for holidays and one for events. Beside covariates, their joint effect helps it."""
    effects = [series.offset + series.scale * np.abs(series.values).mean()] if series.drivers.size else []
    flags = [_during(series, occasions) for occasions in (series.holidays, series.events) if occasions]
    return [*effects, *flags, *series.drivers.T, *(() if series.leads is None else series.leads.T)]


def _during(series: Series, occasions: tuple[Occasion, ...]) -> FloatArray:
    (starts, ends), flag = occasion_edges(series), np.zeros(len(series.scale))
    for occasion in occasions:
        flag[(starts < occasion.end) & (ends > occasion.start)] = 1
    return flag


@functools.cache
def _loaded(source: str, revision: str, bits: int) -> "Chronos2":
    checkpoint = located(RELEASE, source, revision)
    if checkpoint.revision != revision:
        return _loaded(source, checkpoint.revision, bits)
    try:
        from chordcast.pool.foundation.chronos2 import Chronos2
        from chordcast.pool.foundation.runtime import eight_bits

        return Chronos2(checkpoint, eight_bits() if bits == 8 else "float32")
    except Exception as error:  # The libraries that read and run it raise their own.
        raise OptionError(
            f"The member chronos can't load {source} ({first_line(error)}). Fetch or save the model again, and check "
            "that the user's cache folder has room."
        ) from error


@functools.cache
def _network_or_fault(source: str, revision: str, bits: int) -> "Chronos2 | str":
    """So that a worker tries once, and not for every series."""
    try:
        return _loaded(source, revision, bits)
    except OptionError as error:
        return str(error).rstrip(".")
