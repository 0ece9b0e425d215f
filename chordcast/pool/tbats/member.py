"""The `tbats` member."""

from dataclasses import dataclass

from chordcast.arrays import FloatArray, Seasons
from chordcast.errors import FitError, OptionError
from chordcast.pool.distributions import ShiftedForecast, constant_forecast
from chordcast.pool.preparation import is_constant, recent, repeated_seasons, require_length, standardise
from chordcast.pool.protocol import Forecast
from chordcast.pool.settings import check_choice


@dataclass(frozen=True)
class Tbats:
    """TBATS with every season that the series covers more than twice. A part left as None is chosen by AICc."""

    box_cox: bool | None = None
    trend: bool | None = None
    damped: bool | None = None
    arma_errors: bool = True
    """Whether to try ARMA errors. They are kept only when they lower the AICc."""
    name: str = "tbats"

    def __post_init__(self) -> None:
        for setting in ("box_cox", "trend", "damped"):
            check_choice(self, setting, (True, False, None))
        check_choice(self, "arma_errors", (True, False))
        if self.damped and self.trend is False:
            raise OptionError(f"Member {self.name!r} can't damp a trend that it doesn't have. Leave out `damped`.")

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        from chordcast.pool.tbats.forecasts import tbats_forecast
        from chordcast.pool.tbats.selection import select_tbats

        y = recent(y, seasons)
        if is_constant(y):
            return constant_forecast(y, horizon)
        require_length(y, 5)
        series = standardise(y, keep_ratios=self.box_cox is not False)
        if self.box_cox and not series.is_positive:
            raise FitError("a Box-Cox transformation needs positive values that vary")
        box_cox = self.box_cox if series.is_positive else False
        fit = select_tbats(series.values, repeated_seasons(seasons, len(y)), box_cox, self._trends(), self.arma_errors)
        return ShiftedForecast(tbats_forecast(fit, series.values, horizon), series.offset, series.scale)

    def _trends(self) -> list[str]:
        allowed = {
            "Ad": self.trend is not False and self.damped is not False,
            "A": self.trend is not False and not self.damped,
            "N": not self.trend and not self.damped,
        }
        return [trend for trend in allowed if allowed[trend]]
