"""What every meta-learner is, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray, Json, Seasons
from chordcast.features.registry import FEATURE_NAMES
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Member
from chordcast.pool.registry import FFORMA_POOL
from chordcast.preparation.chain import Preparation
from chordcast.reference.reference_set import ReferenceSet
from chordcast.series import Series


@dataclass(frozen=True)
class Setting:
    """One key of the `settings` option. Its value has the default's type."""

    default: Any
    choices: tuple[str, ...] = ()
    after_training: bool = False  # whether it can still be changed when a saved model is applied


@dataclass(frozen=True)
class Setup:
    """What a learner is trained for. `settings` holds a value for every one of its settings."""

    pool: tuple[str, ...]
    seasons: Seasons
    horizon: int
    levels: tuple[float, ...]
    seed: int
    settings: Json


@dataclass(frozen=True)
class Combined:
    """One series' combined forecast."""

    mean: FloatArray  # (horizon,) the point forecast, which may aim at the median
    weights: dict[str, float]  # positive, summing to 1, for members that didn't fail
    quantiles: Callable[[FloatArray], FloatArray]  # (P,) probabilities to (P, horizon); the caller uncrosses them
    remarks: tuple[tuple[str, str], ...] = ()  # (kind, message) rows for `problems`
    fits: PoolFits | None = None  # the view that holds the learner's own trained members, if it has any
    expected: FloatArray | None = None  # the distribution's mean; if None, it is found from the quantiles
    dependence: str | None = None  # the member whose paths say how the steps move together; if None, all by weight


class Learner(ABC):
    """A map from a series' features to a way of combining members. Its module imports no model library."""

    name: ClassVar[str]
    engine: ClassVar[str] = ""  # tells apart the classes that serve one method; see `ENGINES` in the registry
    loss: ClassVar[str]
    score_meaning: ClassVar[str]  # what `scores` returns: "weight", "vote share", "predicted MASE"
    min_series: ClassVar[int]
    is_pretrained: ClassVar[bool] = False  # whether `pretrained` gives a learner
    is_automatic: ClassVar[bool] = False  # whether its series are repaired and simplified first
    learns_from_series: ClassVar[bool] = False  # whether a job calls `train_on_series` in place of `train`
    reads_features: ClassVar[bool] = True  # if not, every series gets the same scores, and `combine` no features
    describes_series_itself: ClassVar[bool] = False  # if so, `combine` computes the features that it needs
    points_described: ClassVar[int] = 0  # the latest points that features describe; 0 for all
    unbounded_features: ClassVar[tuple[str, ...]] = ()  # read as they are, however far from the training range
    declared_settings: ClassVar[Mapping[str, Setting]] = {}

    setup: Setup
    notes: tuple[str, ...] = ()  # sentences on how training went; the model file keeps them

    @classmethod
    def default_pool(cls, seasons: Seasons, settings: Json) -> tuple[str, ...]:
        return tuple(FFORMA_POOL)

    @classmethod
    def features_for(cls, seasons: Seasons) -> tuple[str, ...]:
        return tuple(FEATURE_NAMES)

    @classmethod
    def sample_size(cls, settings: Json) -> int:
        """The most series that training reads."""
        return 25_000

    @classmethod
    def learns(cls, setup: Setup, series_count: int, has_drivers: bool) -> bool:
        """Whether it trains on such a collection. If not, it is used as pretrained."""
        return True

    @classmethod
    def fitted_on_holdouts(cls, setup: Setup) -> tuple[str, ...]:
        """The members whose holdout forecasts `train` needs in its reference set."""
        return setup.pool

    @classmethod
    def pretrained(cls, setup: Setup) -> tuple[Self, FloatArray] | None:
        """A learner that needs no training, and a sample of the features that it learned from, if it has one."""
        return None

    @classmethod
    @abstractmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        """Deterministic, on one thread. `reference` has at least `min_series` rows."""

    @classmethod
    def train_on_series(
        cls, sample: Sequence[Series], prepare: Preparation, setup: Setup, members: Sequence[Member]
    ) -> Self:
        """Learn from up to `sample_size` whole series as they were read, sorted by id. Deterministic, on one thread.

        `prepare(series.until(n, horizon))` gives what `combine` would be handed at that origin.
        """
        raise NotImplementedError

    @property
    def knows_drivers_noise(self) -> bool:
        """Whether its intervals already widen where drivers make a series noisier."""
        return False

    @property
    def feature_names(self) -> tuple[str, ...]:
        return self.features_for(self.setup.seasons)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The members or classes that name the columns of `scores` and the keys of `Combined.weights`."""
        return self.setup.pool

    @abstractmethod
    def scores(self, features: FloatArray) -> FloatArray:
        """(series, features) without NaN, to (series, outputs). A row's result doesn't depend on the other rows."""

    def start_batch(self, batch: Sequence[PoolFits]) -> list[PoolFits]:
        """Do the work that is quicker for many series at once. `combine` is then given each of the views returned."""
        return list(batch)

    @abstractmethod
    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        """Forecast one series from its (features,), fitting only the members that it needs.

        `fits.horizon` may be below the trained horizon, or above it where a gap is forecast across.
        """

    @abstractmethod
    def state(self) -> tuple[Json, Arrays]:
        """All that `restore` needs besides the setup."""

    @classmethod
    @abstractmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self: ...
