"""Validated series held as one array, with what is needed to continue each one's calendar."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray, FloatArray, IntArray, Seasons
from chordcast.data.calendar import Calendar
from chordcast.data.chunk_format import packed_collection, unpacked_fields
from chordcast.data.frequency import parse_frequency
from chordcast.data.options import tidy_seasons
from chordcast.errors import DataError

Attributes = tuple[str | None, ...]
_BY_POINT = ("values", "observed", "estimates", "past_covariates")


@dataclass(frozen=True, eq=False)
class Collection:
    """Series that are finite and regular, and share their seasons and calendar. Only new series have no points."""

    ids: list[str]
    values: FloatArray  # every series, end to end
    lengths: IntArray
    positions: IntArray  # each series' place in the whole input, from 0
    starts: IntArray  # each series' first period number
    phases: IntArray
    seasons: Seasons = ()
    calendar: Calendar = Calendar()
    id_type: str = "string"
    observed: BoolArray | None = None  # like `values`: False where a gap was filled. None means all.
    skips: IntArray | None = None  # periods between each series' last value and its first forecast
    horizon: int = 0  # the periods after the skip that `future_covariates` holds
    past_covariates: FloatArray | None = None  # (points, covariates), like `values`
    future_covariates: FloatArray | None = None  # (each skip + horizon, end to end; scenarios; covariates)
    attribute_rows: list[Attributes] | None = None
    # Like `values`: where a point is only partly known, what to forecast from. NaN elsewhere. It is never scored.
    estimates: FloatArray | None = None
    delays: IntArray | None = None  # (series, scenarios): periods until a new product is launched, at most the horizon

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def offsets(self) -> IntArray:
        return np.concatenate([[0], np.cumsum(self.lengths)]).astype(np.int64)

    @cached_property
    def future_offsets(self) -> IntArray:
        return np.concatenate([[0], np.cumsum(self._all_skips() + self.horizon)]).astype(np.int64)

    def series(self, index: int) -> FloatArray:
        """A copy, so that no member can change what another is given."""
        return self.values[self._slice(self.offsets, index)].copy()

    def observed_points(self, index: int) -> BoolArray:
        if self.observed is None:
            return np.ones(self.lengths[index], dtype=bool)
        return self.observed[self._slice(self.offsets, index)].copy()

    def usable_values(self, index: int) -> FloatArray:
        """What to forecast from: the values that were observed, any estimates, and NaN for the rest."""
        if self.observed is None:
            return self.series(index)
        unknown = np.nan if self.estimates is None else self.estimates[self._slice(self.offsets, index)]
        return np.where(self.observed_points(index), self.series(index), unknown)

    def filled_values(self, index: int) -> FloatArray:
        """`usable_values`, with straight lines across what is unknown."""
        values = self.usable_values(index)
        if self.estimates is None or not len(known := np.flatnonzero(~np.isnan(values))):
            return self.series(index)
        return np.interp(np.arange(len(values)), known, values[known])

    def scenario_count(self, index: int) -> int:
        """1 if the scenarios can't differ for this series."""
        if self.future_covariates is not None:
            return int(self.future_covariates.shape[1])
        return self.delays.shape[1] if self.delays is not None and self.delays[index].any() else 1

    def delay(self, index: int, scenario: int) -> int:
        return 0 if self.delays is None else int(self.delays[index, scenario])

    def skip(self, index: int) -> int:
        """Periods between the last known value and the first to forecast."""
        return 0 if self.skips is None else int(self.skips[index])

    def covariates(self, index: int, scenario: int = 0) -> FloatArray:
        """(length + skip + horizon, k), or (length, k) with no future. Categories are codes; NaN is unknown."""
        if self.past_covariates is None:
            return np.empty((int(self.lengths[index]) + (self.skip(index) + self.horizon) * bool(self.horizon), 0))
        past = self.past_covariates[self._slice(self.offsets, index)]
        if self.future_covariates is None:
            return past.copy()
        return np.concatenate([past, self.future_covariates[self._slice(self.future_offsets, index), scenario]])

    def attributes(self, index: int) -> Attributes:
        """The static columns as text; None where a series has no value."""
        return () if self.attribute_rows is None else self.attribute_rows[index]

    def local_stamps(self, index: int, ahead: int = 0) -> IntArray:
        """The history's times and `ahead` more, in a `Span`'s units: local clock readings, or the periods' numbers."""
        periods = self.starts[index] + np.arange(int(self.lengths[index]) + ahead)
        return self.calendar.on_the_clock(self.calendar.stamps(periods, self.phases[[index]]))

    def local_times(self, index: int, ahead: int = 0) -> np.ndarray | None:
        """`local_stamps` as datetime64[us], or None for counted periods and elapsed time."""
        return (
            None
            if self.calendar.kind == "count" or self.calendar.elapsed
            else self.local_stamps(index, ahead).view("datetime64[us]")
        )

    def take(self, indices: Iterable[int] | IntArray) -> "Collection":
        chosen = np.asarray(indices if isinstance(indices, np.ndarray) else list(indices))
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
        parts = self._picked(("lengths", "positions", "starts", "phases", "skips", "delays"), chosen)
        parts |= self._points(self.offsets[:-1][chosen], parts["lengths"])
        if self.future_covariates is not None:
            ahead = self.future_offsets[:-1][chosen], np.diff(self.future_offsets)[chosen]
            parts["future_covariates"] = stretches(self.future_covariates, *ahead)
        if self.attribute_rows is not None:
            parts["attribute_rows"] = [self.attribute_rows[index] for index in chosen.tolist()]
        return replace(self, ids=[self.ids[index] for index in chosen.tolist()], **parts)

    def without_last(self, count: int) -> "Collection":
        """Every series must be longer than `count`. What was known of the future goes too."""
        lengths = self.lengths - count
        if (lengths < 1).any():
            raise ValueError(f"Every series must be longer than the {count} points to be removed.")
        points = self._points(self.offsets[:-1], lengths)
        return replace(self, lengths=lengths, skips=None, horizon=0, future_covariates=None, **points)

    def latest(self, count: int) -> "Collection":
        """Each series' last points, with nothing of its future."""
        lengths = np.minimum(self.lengths, count)
        points = self._points(self.offsets[1:] - lengths, lengths)
        starts = self.starts + self.lengths - lengths
        return replace(self, lengths=lengths, starts=starts, horizon=0, future_covariates=None, **points)

    def with_columns(self, past: FloatArray, future: FloatArray | None = None) -> "Collection":
        """With further columns after the covariates. Their `future` holds in every scenario, and may be unknown."""
        plans = self.future_covariates
        if plans is None and self.horizon:
            plans = np.empty((self.future_offsets[-1], 1 if self.delays is None else self.delays.shape[1], 0))
        if plans is not None:
            added = np.broadcast_to(np.nan if future is None else future[:, None], (*plans.shape[:2], past.shape[1]))
            plans = np.concatenate([plans, added], axis=2)
        past = past if self.past_covariates is None else np.hstack([self.past_covariates, past])
        return replace(self, past_covariates=past, future_covariates=plans)

    def id_array(self) -> pa.Array:
        """The ids in the input's own type."""
        return pa.array(self.ids, pa.string()).cast(pa.type_for_alias(self.id_type))

    def future_keys(self, horizon: int) -> pa.Table:
        """`unique_id` and `ds` of the `horizon` periods to forecast, which follow each series' end and skip."""
        return self._keys(self.starts + self.lengths + self._all_skips(), np.full(len(self), horizon))

    def to_table(self) -> pa.Table:
        return self._keys(self.starts, self.lengths).append_column("y", pa.array(self.values))

    def points_table(self, owners: IntArray, places: IntArray) -> pa.Table:
        """The rows of `to_table` for these series at these places in their histories."""
        values = self.values[self.offsets[owners] + places]
        return self._keys_at(owners, self.starts[owners] + places).append_column("y", pa.array(values))

    def history_table(self) -> pa.Table:
        return self.to_table().append_column("observed", pa.array(self._all_observed()))

    def _slice(self, offsets: IntArray, index: int) -> slice:
        index = range(len(self))[index]
        return slice(offsets[index], offsets[index + 1])

    def _picked(self, names: Iterable[str], places: IntArray) -> dict[str, Any]:
        return {name: array[places] for name in names if (array := getattr(self, name)) is not None}

    def _points(self, starts: IntArray, counts: IntArray) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in _BY_POINT}
        return {name: stretches(array, starts, counts) for name, array in arrays.items() if array is not None}

    def _all_observed(self) -> BoolArray:
        return np.ones(len(self.values), dtype=bool) if self.observed is None else self.observed

    def _all_skips(self) -> IntArray:
        return np.zeros(len(self), dtype=np.int64) if self.skips is None else self.skips

    def _keys(self, starts: IntArray, counts: IntArray) -> pa.Table:
        return self._keys_at(np.repeat(np.arange(len(self)), counts), ranges(starts, counts))

    def _keys_at(self, owners: IntArray, periods: IntArray) -> pa.Table:
        stamps = self.calendar.stamps(periods, self.phases[owners])
        return pa.table({"unique_id": self.id_array().take(owners), "ds": self.calendar.to_arrow(stamps)})

    def to_bytes(self) -> bytes:
        return packed_collection(self)

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Collection":
        return cls(**unpacked_fields(stored))

    @classmethod
    def concat(cls, parts: Sequence["Collection"]) -> "Collection":
        """Parts of one input: the first one's seasons, calendar and drivers stand for all."""
        if len(parts) == 1:
            return parts[0]
        names = ("values", "lengths", "positions", "starts", "phases", "past_covariates", "future_covariates")
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in names
            if getattr(parts[0], name) is not None
        }
        if any(part.observed is not None for part in parts):
            joined["observed"] = np.concatenate([part._all_observed() for part in parts])
        if any(part.estimates is not None for part in parts):
            joined["estimates"] = np.concatenate(
                [np.full(len(part.values), np.nan) if part.estimates is None else part.estimates for part in parts]
            )
        if any(part.skips is not None for part in parts):
            joined["skips"] = np.concatenate([part._all_skips() for part in parts])
        if width := max((part.delays.shape[1] for part in parts if part.delays is not None), default=0):
            joined["delays"] = np.concatenate(
                [np.zeros((len(part), width), dtype=np.int64) if part.delays is None else part.delays for part in parts]
            )
        if parts[0].attribute_rows is not None:
            joined["attribute_rows"] = [row for part in parts for row in part.attribute_rows or ()]
        return replace(parts[0], ids=[name for part in parts for name in part.ids], **joined)

    @classmethod
    def from_arrays(
        cls, ids: Sequence[str], arrays: Sequence[Any], seasons: Seasons = (), freq: str | None = None
    ) -> "Collection":
        """Periods count from 1, or with `freq` are dates from the start of the year 2000."""
        lengths = np.array([len(array) for array in arrays], dtype=np.int64)
        values = np.concatenate([np.asarray(array, dtype=np.float64) for array in arrays] or [np.empty(0)])
        if len(ids) != len(arrays) or (lengths < 1).any() or not np.isfinite(values).all():
            raise DataError("Each id needs one array of at least one value, and every value must be finite.")
        calendar, start, phase = (Calendar(), 1, 0) if freq is None else parse_frequency(freq).from_year_2000()
        return cls(
            ids=[str(name) for name in ids],
            values=values,
            lengths=lengths,
            positions=np.arange(len(ids)),
            starts=np.full(len(ids), start),
            phases=np.full(len(ids), phase),
            seasons=tidy_seasons(seasons),
            calendar=calendar,
        )


def stretches(array: np.ndarray, starts: IntArray, counts: IntArray) -> np.ndarray:
    """A copy of so many rows from each start, end to end."""
    if len(starts) and np.array_equal(starts[1:], (starts + counts)[:-1]):
        return array[starts[0] : starts[-1] + counts[-1]].copy()
    return array.take(ranges(starts, counts), axis=0)


def ranges(starts: IntArray, counts: IntArray) -> IntArray:
    """start, start + 1, ... for each start and count, end to end."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
