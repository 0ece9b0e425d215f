"""The `arima` member."""

from dataclasses import dataclass

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.errors import FitError
from chordcast.pool.distributions import ShiftedForecast, constant_forecast
from chordcast.pool.preparation import is_constant, recent, require_length, standardise
from chordcast.pool.protocol import Forecast
from chordcast.pool.settings import check_choice, check_whole


@dataclass(frozen=True)
class Arima:
    """ARIMA(p,d,q)(P,D,Q) at the shortest season. Whatever is left as None is chosen.

    Differences are chosen by tests, and orders by a stepwise search on AICc.
    """

    p: int | None = None
    d: int | None = None
    q: int | None = None
    seasonal_p: int | None = None
    seasonal_d: int | None = None
    seasonal_q: int | None = None
    constant: bool | None = None
    """A mean without differences, or a drift with one. With more differences there is none."""
    name: str = "arima"

    def __post_init__(self) -> None:
        for setting, highest in {"p": 30, "d": 2, "q": 30, "seasonal_p": 4, "seasonal_d": 2, "seasonal_q": 4}.items():
            check_whole(self, setting, 0, highest, optional=True)
        check_choice(self, "constant", (True, False, None))

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        from chordcast.pool.arima.differencing import choose_differences
        from chordcast.pool.arima.forecasts import arima_forecast
        from chordcast.pool.arima.search import search_orders

        period = main_season(seasons)
        if period == 1 and (self.seasonal_p or self.seasonal_d or self.seasonal_q):
            raise FitError("it has seasonal orders, and the series has no season")
        y = recent(y, seasons[:1])
        if is_constant(y):
            return constant_forecast(y, horizon)
        require_length(y, 4)
        series = standardise(y)
        differences = choose_differences(series.values, period, self.d, self.seasonal_d)
        constant = self.constant if differences.total < 2 else False
        if differences.total == 0 and constant is False:  # A mean of zero is zero in the series' own units.
            series = series._replace(values=y / series.scale, offset=0.0)
        elif differences.total == 0:  # The series' origin is arbitrary, so zero is no likelier than another mean.
            constant = True
        fixed = (self.p, self.q, self.seasonal_p, self.seasonal_q, constant)
        fit = search_orders(differences.apply(series.values), period, fixed)
        return ShiftedForecast(arima_forecast(fit, differences, series.values, horizon), series.offset, series.scale)
