"""A learner as a function from features to its preference for each member, which is what every explanation probes."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.errors import OptionError
from chordcast.explain.lookup import model_of, place_of
from chordcast.features.registry import feature_vector
from chordcast.learners.model import Model
from chordcast.pipeline.results import Result

_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Response:
    model: Model

    @classmethod
    def of(cls, source: Model | Result) -> "Response":
        return cls(model_of(source))

    @property
    def members(self) -> tuple[str, ...]:
        return self.model.learner.outputs

    @property
    def features(self) -> tuple[str, ...]:
        return self.model.feature_names

    @property
    def predicts_errors(self) -> bool:
        return self.model.learner.score_meaning.startswith("predicted")

    @property
    def meaning(self) -> str:
        """The name of the response's column in a DataFrame."""
        return "advantage" if self.predicts_errors else self.model.learner.score_meaning.replace(" ", "_")

    def __call__(self, features: FloatArray) -> FloatArray:
        """(..., features) to (..., members). Higher is always more favoured.

        A feature that makes every member worse decides nothing, so a predicted error becomes an advantage: how far
        its logarithm lies below the pool's average.
        """
        rows = features.reshape(-1, features.shape[-1])
        parts = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
        scores = np.concatenate([self.model.learner.scores(part) for part in parts])
        if self.predicts_errors:
            scores = np.log(scores).mean(axis=1, keepdims=True) - np.log(scores)
        return scores.reshape(*features.shape[:-1], -1)

    def features_of(self, y: FloatArray) -> FloatArray:
        """A series' features, as far as they move the response. `auto` reads few, and its sample has 0 for the rest."""
        model = self.model
        if not model.learner.describes_series_itself:
            return model.read_features(y)[0]
        read, features = np.flatnonzero(model.sample_features.any(axis=0)), np.zeros(len(self.features))
        names = [self.features[column] for column in read]
        features[read] = np.nan_to_num(feature_vector(y[-model.learner.points_described :], model.seasons, names))
        return features

    def with_values(self, rows: FloatArray, columns: list[int], values: FloatArray) -> FloatArray:
        """(values, rows, members): each row's response with these features set to each of (values, columns)."""
        changed = np.repeat(rows[None], len(values), axis=0)
        changed[:, :, columns] = values.reshape(len(values), 1, len(columns))
        return self(changed)

    def sample(self, count: int) -> FloatArray:
        """Up to `count` of the training series' features, the same ones every time."""
        if not isinstance(count, int | np.integer) or count < 2:
            raise OptionError(f"sample must be a whole number of at least 2; got {count!r}.")
        known = np.asarray(self.model.sample_features, dtype=np.float64)
        return known[np.random.default_rng(0).permutation(len(known))[:count]]

    def grid(self, column: int, points: int) -> FloatArray:
        """Quantiles, so that a curve is read where the training series are."""
        shares = (np.arange(points) + 0.5) / points
        return np.quantile(self.model.sample_features[:, column], shares, method="nearest").astype(np.float64)

    def column(self, feature: str) -> int:
        return place_of("feature", feature, self.features)

    def chosen(self, member: str | None) -> list[int]:
        """One member's place, or with None all of them."""
        return list(range(len(self.members))) if member is None else [place_of("member", member, self.members)]
