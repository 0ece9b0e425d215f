"""What meta-learners learn from: series' features, and how each member did on a holdout."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chordcast.archive import ArchiveFormat, atomic_path, under_prefix, with_prefix
from chordcast.arrays import BoolArray, FloatArray, IntArray, Json, Seasons
from chordcast.errors import ModelError
from chordcast.evaluation import scores
from chordcast.evaluation.naive2 import naive2
from chordcast.preparation.chain import Preparation

REFERENCE_FORMAT = ArchiveFormat("reference set", 2, "Build it again with `chordcast reference`.")
_BY_MEMBER = ("means", "quantiles", "failed", "descriptions")
_BY_SERIES = ("ids", "actuals", "features", *_BY_MEMBER)


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceSet:
    """One row a holdout. Features and forecasts come from `histories`, and `actuals` is what followed."""

    seasons: Seasons
    members: dict[str, str | Json]  # name to spec, in the order of the member axis
    feature_names: tuple[str, ...]
    probabilities: FloatArray  # (P,) ascending
    ids: NDArray[np.str_]  # (n,) repeated where a series gave several holdouts
    histories: list[FloatArray]
    actuals: FloatArray  # (n, H) NaN where they weren't observed, which no row is throughout
    features: FloatArray  # (n, F) NaN where undefined
    means: FloatArray  # (n, M, H)
    quantiles: FloatArray  # (n, M, P, H)
    failed: BoolArray  # (n, M) where the forecast is a stand-in's
    descriptions: NDArray[np.str_]  # (n, M) the fitted models, such as "ETS(M,A,N)"
    preparation: Preparation = Preparation()  # what was taken out of the series

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<ReferenceSet: {len(self):,} series, horizon {self.horizon}, pool {', '.join(self.pool)}>"

    @property
    def id_count(self) -> int:
        return len(np.unique(self.ids))

    @property
    def pool(self) -> tuple[str, ...]:
        return tuple(self.members)

    @property
    def horizon(self) -> int:
        return int(self.actuals.shape[1])

    @property
    def levels(self) -> tuple[float, ...]:
        """The levels, in percent, whose bounds are stored."""
        return tuple(sorted(round(200 * float(p) - 100, 9) for p in self.probabilities if p > 0.5))

    @cached_property
    def scales(self) -> FloatArray:
        """(n,) MASE's denominators."""
        season = scores.scoring_season(self.seasons)
        return np.array([scores.naive_scale(history, season) for history in self.histories])

    @cached_property
    def naive2_scores(self) -> tuple[float, float]:
        """Naive2's mean sMAPE and MASE, or 1 where it makes no error, so that losses stay defined."""
        season = scores.scoring_season(self.seasons)
        forecasts = np.array([naive2(history, season, self.horizon) for history in self.histories])[:, None]
        return float(self.smape(forecasts).mean()) or 1.0, float(self.mase(forecasts).mean()) or 1.0

    def mase(self, forecasts: FloatArray | None = None) -> FloatArray:
        """(n, M) for the members, or for any (n, M, H) forecasts."""
        forecasts = self.means if forecasts is None else forecasts
        return self._over_steps(scores.mase(self.actuals[:, None], forecasts, self.scales[:, None]))

    def smape(self, forecasts: FloatArray | None = None) -> FloatArray:
        """(n, M). As a loss, forecasting zero for a zero is no error."""
        forecasts = self.means if forecasts is None else forecasts
        return self._over_steps(np.nan_to_num(scores.smape(self.actuals[:, None], forecasts)))

    def owa(self, forecasts: FloatArray | None = None) -> FloatArray:
        """(n, M) contributions to OWA: a column's mean is that member's OWA."""
        return scores.owa(self.smape(forecasts), self.mase(forecasts), *self.naive2_scores)

    def bounds(self, level: float) -> tuple[FloatArray, FloatArray]:
        """The members' lower and upper bounds, each (n, M, H), at one of `levels`."""
        lower, upper = (np.flatnonzero(np.isclose(self.probabilities, p)) for p in scores.bound_probabilities(level))
        if not (len(lower) and len(upper)):
            raise ModelError(f"The reference set has no {level:g}% bounds. Build it again with --level {level:g}.")
        return self.quantiles[:, :, lower[0]], self.quantiles[:, :, upper[0]]

    def msis(self, level: float = 95) -> FloatArray:
        """(n, M)."""
        return self._over_steps(scores.msis(self.actuals[:, None], *self.bounds(level), level, self.scales[:, None]))

    def _over_steps(self, step_scores: FloatArray) -> FloatArray:
        means: FloatArray = step_scores.mean(axis=2, where=~np.isnan(self.actuals)[:, None])
        return means

    def feature_matrix(self, names: Sequence[str]) -> FloatArray:
        """(n, len(names)), with undefined values as 0, which is how the learners read them."""
        if absent := [name for name in names if name not in self.feature_names]:
            raise ModelError(f"The reference set lacks the features {', '.join(absent)}. {REFERENCE_FORMAT.remedy}")
        return np.nan_to_num(self.features[:, [self.feature_names.index(name) for name in names]], posinf=0, neginf=0)

    def take(self, rows: IntArray | BoolArray) -> Self:
        chosen = np.arange(len(self))[rows]
        arrays = {name: getattr(self, name)[chosen] for name in _BY_SERIES}
        return replace(self, histories=[self.histories[row] for row in chosen], **arrays)

    def select(self, pool: Sequence[str]) -> Self:
        """The same series with only these members, in this order."""
        if absent := [name for name in pool if name not in self.members]:
            raise ModelError(
                f"The reference set has no forecasts of {', '.join(absent)}. Choose a --pool from "
                f"{', '.join(self.pool)}, or build it again with those members."
            )
        if tuple(pool) == self.pool:
            return self
        columns = [self.pool.index(name) for name in pool]
        arrays = {name: getattr(self, name)[:, columns] for name in _BY_MEMBER}
        return replace(self, members={name: self.members[name] for name in pool}, **arrays)

    def merge(self, *others: Self) -> Self:
        """All the sets' series, with the members, features and levels that they share, and the first one's effects."""
        parts = [self, *others]
        for other in others:
            if (other.seasons, other.horizon) != (self.seasons, self.horizon):
                raise ModelError(
                    f"Reference sets merge only at one season and horizon, but one has seasons {list(self.seasons)} "
                    f"and horizon {self.horizon}, and another {list(other.seasons)} and {other.horizon}. "
                    "Build them with the same --season-length and --horizon."
                )
        driven = [part.preparation for part in parts if part.preparation.effects]
        if any(each.named != driven[0].named for each in driven):
            raise ModelError("The reference sets were built with different drivers. Build them with the same, or none.")
        pool = [name for name, spec in self.members.items() if all(p.members.get(name) == spec for p in parts)]
        if not pool:
            raise ModelError("The reference sets have no member in common. Build them with the same --pool.")
        names = tuple(name for name in self.feature_names if all(name in p.feature_names for p in parts))
        probabilities = np.array([p for p in self.probabilities if all(p in part.probabilities for part in parts)])
        parts = [part.select(pool)._narrowed(names, probabilities) for part in parts]
        arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_SERIES}
        histories = [history for part in parts for history in part.histories]
        return replace(parts[0], histories=histories, preparation=[*driven, self.preparation][0], **arrays)

    def _narrowed(self, names: tuple[str, ...], probabilities: FloatArray) -> Self:
        return replace(
            self,
            feature_names=names,
            features=self.features[:, [self.feature_names.index(name) for name in names]],
            probabilities=probabilities,
            quantiles=self.quantiles[:, :, np.isin(self.probabilities, probabilities)],
        )

    def to_bytes(self) -> bytes:
        content = {"seasons": self.seasons, "members": self.members, "features": self.feature_names}
        arrays = {name: getattr(self, name) for name in (*_BY_SERIES, "probabilities")}
        arrays["lengths"] = np.array([len(history) for history in self.histories], dtype=np.int64)
        arrays["values"] = np.concatenate([np.zeros(0), *self.histories])
        prepared, its_arrays = self.preparation.state()
        return REFERENCE_FORMAT.pack(
            content | {"preparation": prepared}, arrays | with_prefix("preparation", its_arrays)
        )

    @classmethod
    def from_bytes(cls, data: bytes, origin: str = "The reference set") -> Self:
        with REFERENCE_FORMAT.unpack(data, origin) as (content, arrays):
            values, lengths = arrays["values"], arrays["lengths"]
            counts = {len(arrays[name]) for name in (*_BY_SERIES, "lengths")}
            if len(counts) > 1 or (lengths < 0).any() or lengths.sum() != len(values):
                raise ValueError("its arrays don't describe the same series")
            histories = np.split(values, np.cumsum(lengths))[:-1]
            seasons, names = tuple(content["seasons"]), tuple(content["features"])
            stored = {name: arrays[name] for name in (*_BY_SERIES, "probabilities")}
            preparation = Preparation.restore(content.get("preparation"), under_prefix("preparation", arrays))
            return cls(seasons, content["members"], names, histories=histories, preparation=preparation, **stored)

    def save(self, path: str | os.PathLike[str]) -> None:
        with atomic_path(path) as temporary:
            temporary.write_bytes(self.to_bytes())


def load_reference(path: str | os.PathLike[str]) -> ReferenceSet:
    """Open a file that `ReferenceSet.save` or `chordcast reference` wrote."""
    return ReferenceSet.from_bytes(REFERENCE_FORMAT.read(path), str(path))
