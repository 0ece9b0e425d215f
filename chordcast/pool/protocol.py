"""What every pool member is, and what it returns."""

from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

from chordcast.arrays import FloatArray, Seasons


class Forecast(ABC):
    """One member's forecast distribution for one series, in the series' units."""

    mean: FloatArray
    """The point forecast, shape (horizon,)."""

    residuals: FloatArray
    """One-step in-sample errors. They end where the history ends, and may be fewer than its points."""

    description: str = ""
    """The fitted model, such as `ETS(M,A,N)`."""

    is_median: bool = False
    """Whether the point forecast isn't the mean, which is then found from the quantiles."""

    @property
    def innovations(self) -> FloatArray:
        """The errors on the scale where the model takes them as identically distributed; bootstraps draw on them."""
        return self.residuals

    @abstractmethod
    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Shape (len(probabilities), horizon). A quantile doesn't depend on which others are asked for."""

    @abstractmethod
    def simulate(self, shocks: FloatArray) -> FloatArray:
        """Turn independent shocks of mean 0 and variance 1, shape (paths, horizon), into paths of that shape.

        A higher shock gives a higher value at its step, so correlated shocks give correlated members.
        """


@runtime_checkable
class Member(Protocol):
    """A forecasting method. Make it a frozen dataclass: its fields are its settings, and travel as JSON.

    One that needs gaps, times or drivers also defines `forecast_series(series, seed)`, which is then called instead.
    One that needs files or packages defines `check_ready()`, which raises `OptionError` before a job starts.
    """

    @property
    def name(self) -> str:
        """The label in `weights` and `problems`, unique within a pool."""

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        """Fit `y` (finite float64, at least one point, not to be changed), or raise `FitError` saying why not."""
