"""Building a reference set: hold out the end of each series, then describe and forecast the rest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray, Json, Seasons
from chordcast.evaluation.scores import bound_probabilities, naive_scale, scoring_season
from chordcast.features.registry import feature_vector
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Member
from chordcast.preparation.chain import Preparation
from chordcast.reference.reference_set import ReferenceSet
from chordcast.series import Series
from chordcast.tables import block_column, column_block

STORED_LEVELS = (80.0, 95.0)


@dataclass(frozen=True)
class Holdout:
    series_id: str
    history: FloatArray
    actual: FloatArray  # NaN where it wasn't observed
    series: Series | None = None  # the history, for members that see more than its values


def hold_out(series_id: str, y: FloatArray, seasons: Seasons, horizon: int) -> Holdout | None:
    """None if the rest has under two points or never changes, since its errors then have no scale."""
    history = y[: max(len(y) - horizon, 0)]
    if np.isnan(naive_scale(history, scoring_season(seasons))):
        return None
    return Holdout(series_id, history, y[len(history) :])


def prepared_holdout(whole: Series, origin: int, horizon: int, preparation: Preparation) -> Holdout | None:
    """The history before `origin` as the members would see it. None if it can't be scored over the whole horizon."""
    known = whole.until(origin, horizon) if origin > 0 else None
    if known is None or not known.observed.any():
        return None
    with np.errstate(all="ignore"):
        prepared = preparation(known)
    series, actual = prepared.series, prepared.simplified(whole.known[origin : origin + horizon])[:horizon]
    if len(actual) < horizon or np.isnan(actual).all() or series.seasons != whole.seasons:
        return None
    if np.isnan(naive_scale(series.values, scoring_season(series.seasons))):
        return None
    return Holdout(whole.id, series.values, actual, series.take(np.arange(len(series) + horizon), len(series)))


def stored_probabilities(levels: Iterable[float] = ()) -> FloatArray:
    return np.array(sorted({p for level in (*STORED_LEVELS, *levels) for p in bound_probabilities(level)}))


@dataclass(frozen=True)
class ReferenceRecipe:
    """What a reference set is to hold. Its two tables can be computed apart, for any subsets of the holdouts."""

    seasons: Seasons
    horizon: int
    members: Sequence[Member]
    feature_names: tuple[str, ...]
    probabilities: FloatArray
    seed: int = 0

    def feature_table(self, holdouts: Iterable[Holdout]) -> pa.Table:
        done, rows = [], []
        for holdout in holdouts:
            done.append(holdout)
            rows.append(feature_vector(holdout.history, self.seasons, self.feature_names))
        return pa.table(
            {
                **_keys(done),
                "history": pa.array([holdout.history for holdout in done], pa.large_list(pa.float64())),
                "actual": block_column(np.reshape([holdout.actual for holdout in done], (-1, self.horizon))),
                "features": block_column(np.reshape(rows, (-1, len(self.feature_names)))),
            }
        )

    def pool_table(self, holdouts: Iterable[Holdout]) -> pa.Table:
        names = [member.name for member in self.members]
        done, values, failed, descriptions = [], [], [], []
        for holdout in holdouts:
            series = holdout.series or Series.of(holdout.series_id, holdout.history, self.seasons, self.horizon)
            fits = PoolFits.of(series, self.seed, self.members)
            block = np.array([np.vstack([fits[name].mean, fits[name].quantiles(self.probabilities)]) for name in names])
            done.append(holdout)
            values.append(block)
            failed.append([name in fits.failures for name in names])
            descriptions.append([fits[name].description for name in names])
        return pa.table(
            {
                **_keys(done),
                "forecasts": block_column(np.reshape(values, (-1, *self._forecast_shape))),
                "failed": pa.array(failed, pa.list_(pa.bool_(), len(names))),
                "descriptions": pa.array(descriptions, pa.list_(pa.string(), len(names))),
            }
        )

    def without_forecasts(self, features: pa.Table) -> ReferenceSet:
        """A set with no members, sorted by id so that the input's order can't matter."""
        features = features.take(pa.array([row for _, row in sorted(_rows_by_key(features).items())], pa.int64()))
        no_members = np.zeros((len(features), 0, len(self.probabilities), self.horizon))
        return ReferenceSet(
            seasons=self.seasons,
            members={},
            feature_names=self.feature_names,
            probabilities=self.probabilities,
            ids=np.array(features["id"].to_pylist(), dtype=str),
            histories=[np.array(row.values) for row in features["history"]],
            actuals=column_block(features["actual"], self.horizon),
            features=column_block(features["features"], len(self.feature_names)),
            means=no_members[:, :, 0],
            quantiles=no_members,
            failed=np.zeros((len(features), 0), dtype=bool),
            descriptions=np.zeros((len(features), 0), dtype=str),
        )

    def assemble(self, features: pa.Table, pool: pa.Table, specs: Sequence[str | Json]) -> ReferenceSet:
        """The holdouts that are in both tables."""
        feature_rows, pool_rows = _rows_by_key(features), _rows_by_key(pool)
        keys = sorted(feature_rows.keys() & pool_rows.keys())
        order = np.array([pool_rows[key] for key in keys], dtype=int)
        forecasts = column_block(pool["forecasts"], *self._forecast_shape)[order]
        return replace(
            self.without_forecasts(features.take(pa.array([feature_rows[key] for key in keys], pa.int64()))),
            members={member.name: spec for member, spec in zip(self.members, specs, strict=True)},
            means=forecasts[:, :, 0],
            quantiles=forecasts[:, :, 1:],
            failed=column_block(pool["failed"], len(self.members))[order].astype(bool),
            descriptions=column_block(pool["descriptions"], len(self.members))[order].astype(str),
        )

    @property
    def _forecast_shape(self) -> tuple[int, int, int]:
        return len(self.members), 1 + len(self.probabilities), self.horizon


def _keys(holdouts: Sequence[Holdout]) -> dict[str, pa.Array]:
    return {
        "id": pa.array([holdout.series_id for holdout in holdouts], pa.string()),
        "length": pa.array([len(holdout.history) for holdout in holdouts], pa.int64()),
    }


def _rows_by_key(table: pa.Table) -> dict[tuple[str, int], int]:
    return {key: row for row, key in enumerate(zip(table["id"].to_pylist(), table["length"].to_pylist(), strict=True))}
