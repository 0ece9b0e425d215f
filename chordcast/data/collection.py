"""Validated series held as one array, with what is needed to continue each one's calendar."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray, FloatArray, IntArray, Seasons
from chordcast.data.calendar import Calendar
from chordcast.data.frequency import parse_frequency
from chordcast.data.options import tidy_seasons
from chordcast.errors import DataError

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class Collection:
    """Series that are finite, regular and at least one point long, and share their seasons and calendar."""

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

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def offsets(self) -> IntArray:
        return np.concatenate([[0], np.cumsum(self.lengths)]).astype(np.int64)

    def series(self, index: int) -> FloatArray:
        """A copy, so that no member can change what another is given."""
        index = range(len(self))[index]
        return self.values[self.offsets[index] : self.offsets[index + 1]].copy()

    def observed_points(self, index: int) -> BoolArray:
        index = range(len(self))[index]
        if self.observed is None:
            return np.ones(self.lengths[index], dtype=bool)
        return self.observed[self.offsets[index] : self.offsets[index + 1]].copy()

    def local_times(self, index: int, ahead: int = 0) -> np.ndarray | None:
        """What the local clock reads, as datetime64[us], over the history and `ahead` periods more."""
        if self.calendar.kind == "count":
            return None
        periods = self.starts[index] + np.arange(int(self.lengths[index]) + ahead)
        return self.calendar.on_the_clock(self.calendar.stamps(periods, self.phases[[index]])).view("datetime64[us]")

    def _points(self, places: IntArray) -> dict[str, Any]:
        return {"values": self.values[places], "observed": None if self.observed is None else self.observed[places]}

    def _all_observed(self) -> BoolArray:
        return np.ones(len(self.values), dtype=bool) if self.observed is None else self.observed

    def take(self, indices: Iterable[int] | IntArray) -> "Collection":
        chosen = np.asarray(indices if isinstance(indices, np.ndarray) else list(indices))
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
        lengths = self.lengths[chosen]
        return replace(
            self,
            ids=[self.ids[index] for index in chosen.tolist()],
            **self._points(ranges(self.offsets[:-1][chosen], lengths)),
            lengths=lengths,
            positions=self.positions[chosen],
            starts=self.starts[chosen],
            phases=self.phases[chosen],
        )

    def without_last(self, count: int) -> "Collection":
        """Every series must be longer than `count`."""
        lengths = self.lengths - count
        if (lengths < 1).any():
            raise ValueError(f"Every series must be longer than the {count} points to be removed.")
        return replace(self, lengths=lengths, **self._points(ranges(self.offsets[:-1], lengths)))

    def id_array(self) -> pa.Array:
        """The ids in the input's own type."""
        return pa.array(self.ids, pa.string()).cast(pa.type_for_alias(self.id_type))

    def future_keys(self, horizon: int) -> pa.Table:
        """`unique_id` and `ds` of the `horizon` periods after each series' end."""
        return self._keys(self.starts + self.lengths, np.full(len(self), horizon))

    def to_table(self) -> pa.Table:
        return self._keys(self.starts, self.lengths).append_column("y", pa.array(self.values))

    def history_table(self) -> pa.Table:
        return self.to_table().append_column("observed", pa.array(self._all_observed()))

    def _keys(self, starts: IntArray, counts: IntArray) -> pa.Table:
        owner = np.repeat(np.arange(len(self)), counts)
        stamps = self.calendar.stamps(ranges(starts, counts), self.phases[owner])
        return pa.table({"unique_id": self.id_array().take(owner), "ds": self.calendar.to_arrow(stamps)})

    def to_bytes(self) -> bytes:
        header = {
            "version": FORMAT_VERSION,
            "seasons": self.seasons,
            "calendar": self.calendar.to_json(),
            "id_type": self.id_type,
        }
        columns = {
            "id": pa.array(self.ids, pa.string()),
            "y": pa.LargeListArray.from_arrays(self.offsets, pa.array(self.values, pa.float64())),
            "position": self.positions,
            "start": self.starts,
            "phase": self.phases,
        }
        if self.observed is not None:
            columns["observed"] = pa.LargeListArray.from_arrays(self.offsets, pa.array(self.observed))
        table = pa.table(columns, metadata={"chordcast": json.dumps(header)})
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        return sink.getvalue().to_pybytes()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Collection":
        table = pa.ipc.open_stream(stored).read_all()
        header = json.loads(table.schema.metadata[b"chordcast"])
        if header["version"] > FORMAT_VERSION:
            raise DataError(f"These series were stored in format {header['version']}. Upgrade chordcast to read them.")
        series = table["y"].combine_chunks()
        observed = table["observed"].combine_chunks().flatten() if "observed" in table.column_names else None
        return cls(
            ids=table["id"].to_pylist(),
            values=series.flatten().to_numpy(),
            lengths=series.value_lengths().to_numpy(),
            positions=table["position"].to_numpy(),
            starts=table["start"].to_numpy(),
            phases=table["phase"].to_numpy(),
            seasons=tuple(header["seasons"]),
            calendar=Calendar.from_json(header["calendar"]),
            id_type=header["id_type"],
            observed=None if observed is None else observed.to_numpy(zero_copy_only=False),
        )

    @classmethod
    def concat(cls, parts: Sequence["Collection"]) -> "Collection":
        """Parts of one input: the first one's seasons and calendar stand for all."""
        if len(parts) == 1:
            return parts[0]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("values", "lengths", "positions", "starts", "phases")
        }
        if any(part.observed is not None for part in parts):
            arrays["observed"] = np.concatenate([part._all_observed() for part in parts])
        return replace(parts[0], ids=[name for part in parts for name in part.ids], **arrays)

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


def ranges(starts: IntArray, counts: IntArray) -> IntArray:
    """start, start + 1, ... for each start and count, end to end."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
