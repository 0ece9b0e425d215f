"""From a chunk's series to a `Series`, with the job's bounds, exclusions and drivers."""

import json
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.calendar import DAY
from chordcast.data.collection import Attributes, Collection
from chordcast.data.side.events import Event
from chordcast.data.spellings.spans import Span, parse_range
from chordcast.drivers.holiday_calendars import holidays_of, work_week_of
from chordcast.hierarchy.tree import Tree
from chordcast.periods import period_edges
from chordcast.pipeline.options import MAX_HORIZON
from chordcast.pipeline.stage import JobOutput, JobSpec, Workspace
from chordcast.planning.inheriting import ON_SALE
from chordcast.preparation.chain import Named
from chordcast.series import Occasion, Series, TimeArray, UnusableSeries

EVENTS_ARTIFACT, TREE_ARTIFACT = "events", "hierarchy"


def events_to_bytes(events: Sequence[Event]) -> bytes:
    """Each set of series is listed once, with its events."""
    groups: dict[tuple[str, ...] | None, list[tuple[str, int, int]]] = defaultdict(list)
    for event in events:
        groups[event.ids].append((event.name, event.start, event.end))
    return json.dumps({"groups": list(groups.items())}).encode()


def _events_by_series(stored: bytes | None) -> dict[str | None, list[list[tuple[str, int, int]]]]:
    content, found = json.loads(stored or "[]"), defaultdict(list)
    if isinstance(content, list):  # Format 2 has an id, or none, in each event.
        content = {"groups": [(series_id and [series_id], [event]) for *event, series_id in content]}
    for ids, events in content["groups"]:
        for series_id in ids or [None]:
            found[series_id].append(events)
    return found


def _in_its_life(y: FloatArray, on_sale: FloatArray, inherited: FloatArray) -> FloatArray:
    """Zeros before a launch say nothing of demand."""
    if not np.isnan(inherited).all():
        return inherited.copy()
    is_before = (on_sale == 0) & (np.cumsum(np.nan_to_num(y) != 0) == 0) & (np.cumsum(on_sale == 1) == 0)
    return np.where(is_before, np.nan, y)


class Intake:
    """`trained` gives the columns as a saved model knows them, which are then all that a series shows."""

    def __init__(
        self, spec: JobSpec, events: bytes | None = None, trained: Named | None = None, tree: Tree | None = None
    ) -> None:
        self._options, self._info, self._trained, self.tree = spec.options, spec.info, trained, tree
        self._events = _events_by_series(events)

    @classmethod
    def of(cls, spec: JobSpec, workspace: Workspace | JobOutput, trained: Named | None = None) -> "Intake":
        events, tree = (
            workspace.artifact(name) if name in spec.given else None for name in (EVENTS_ARTIFACT, TREE_ARTIFACT)
        )
        return cls(spec, events, trained, Tree.from_bytes(tree) if tree else None)

    def series(self, chunk: Collection, index: int, horizon: int = 0, scenario: int = 0) -> Series:
        """Any periods between its end and the origin are unknown. With no horizon, it is to be cut with `until`."""
        options, skip = self._options, chunk.skip(index)
        if skip > MAX_HORIZON and not self.tree:
            raise UnusableSeries(
                f"Its last value lies {skip:,} periods before the forecast, and the limit is {MAX_HORIZON:,}."
            )
        y = np.append(chunk.usable_values(index), np.full(skip, np.nan))
        delay = chunk.delay(index, scenario) if horizon else 0  # A new product's own time starts at its launch.
        times, parts = chunk.local_times(index, skip + horizon + delay), 1
        times = None if times is None else times[delay:]
        if self.tree:
            y[len(y) - skip :][: self.tree.periods_since_it_ended(skip)] = 0
            parts = int(self.tree.part_counts[chunk.positions[index]])
        floor, cap = (bound if isinstance(bound, float) else None for bound in (options.floor, options.cap))
        floor = -np.inf if floor is None and options.allow_negative else floor
        columns = self._covariates(chunk.covariates(index, scenario)[delay:], len(y) + horizon)
        is_total = self.tree is not None and chunk.positions[index] < self.tree.total_count
        if not is_total and (place := self._info.place_of(ON_SALE)) is not None:
            y = _in_its_life(y, *columns[: len(y), place : place + 2].T)
        if options.exclude:
            y[self._excluded(chunk, index, times)[: len(y)]] = np.nan
        series = Series.of(
            chunk.ids[index],
            y,
            chunk.seasons,
            horizon,
            times=times,
            drivers=columns[:, : len(self._info.covariates)],
            attributes=self._attributes(chunk.attributes(index)),
            **self._calendar(chunk.attributes(index), times),
            **self._other_columns(columns, len(y), is_total),
            read=np.r_[y, np.full(horizon, np.nan)] if self._info.place_of("related") is not None else None,
            events=self._own_events(chunk, index, delay),
            floor=floor and floor * parts,
            cap=np.inf if cap is None else cap * parts,
        )
        is_unborn = horizon and len(y) and not series.observed.any() and self._info.place_of(ON_SALE) is not None
        return series.take(len(y) + np.arange(horizon), 0) if is_unborn else series

    def has_no_recent_rows(self, chunk: Collection, index: int) -> bool:
        """Whether a hierarchy's series ended too long before the others to be merely late."""
        return bool(self.tree and chunk.lengths[index] and self.tree.periods_since_it_ended(chunk.skip(index)))

    @cached_property
    def exclusions(self) -> list[Span]:
        info = self._info
        is_counted = info.counted or info.freq is None
        return [
            parse_range(ends, "--exclude", is_counted, info.zone, info.date_order) for ends in self._options.exclude
        ]

    def _excluded(self, chunk: Collection, index: int, times: TimeArray | None) -> BoolArray:
        """A month, quarter or year is excluded if a span covers any of it."""
        first = last = chunk.local_stamps(index, chunk.skip(index))
        if times is not None and chunk.calendar.kind == "months":
            starts, ends = period_edges(times)
            first, last = starts.astype(np.int64), ends.astype(np.int64) - 1
        return np.any([(span.first <= last) & (first <= span.last) for span in self.exclusions], axis=0)

    def _attributes(self, cells: Attributes) -> Attributes:
        if self._trained is None:
            return cells
        by_name = dict(zip((column.name for column in self._info.static), cells, strict=False))
        return tuple(by_name.get(column.name) for column in self._trained.static)

    def _covariates(self, known: FloatArray, periods: int) -> FloatArray:
        table = np.full((periods, known.shape[1]), np.nan)
        table[: len(known)] = known[:periods]
        for place, codes in self._recodings.items():
            column = table[:, place]
            column[~np.isnan(column)] = codes[column[~np.isnan(column)].astype(int)]
        return table

    @cached_property
    def _recodings(self) -> dict[int, np.ndarray]:
        """A category that the model never saw takes the code after its last."""
        recodings = {}
        for place, (theirs, ours) in enumerate(
            zip(self._trained.covariates if self._trained else (), self._info.covariates, strict=False)
        ):
            if ours.kind == "category" and theirs.categories != ours.categories:
                codes = {name: code for code, name in enumerate(theirs.categories)}
                recodings[place] = np.array([codes.get(name, len(codes)) for name in ours.categories])
        return recodings

    def _other_columns(self, columns: FloatArray, length: int, is_total: bool) -> dict[str, Any]:
        """As fields of a `Series`. A total has its parts' mean of each column, which is no bound on it."""
        info, found = self._info, dict[str, Any]()
        roles = ("past",) if is_total else ("past", "related")
        if leads := [place for place, column in enumerate(info.all_columns) if column.role in roles]:
            found["leads"] = np.where(np.arange(len(columns))[:, None] < length, columns[:, leads], np.nan)
        for role in () if is_total else ("floor", "cap"):
            if (place := info.place_of(role)) is not None:
                found[f"{role}s"] = columns[:, place]
            if (place := info.place_of(ON_SALE)) is not None and (is_off := columns[:, place] == 0).any():
                found[f"{role}s"] = np.where(is_off, 0, found.get(f"{role}s", np.nan))
        return found

    def _calendar(self, attributes: Sequence[str | None], times: TimeArray | None) -> dict[str, Any]:
        names, code = [column.name for column in self._info.static], self._options.holidays
        code = attributes[names.index(code)] if code in names else code
        if not code or times is None or not len(times):
            return {}
        first, last = times[[0, -1]].astype("datetime64[Y]").astype(int) + 1970
        span = code, int(first) - 1, int(last) + 1
        return {"holidays": holidays_of(*span), "work_week": work_week_of(*span)}

    def _own_events(self, chunk: Collection, index: int, delay: int) -> tuple[Occasion, ...]:
        groups = [*self._events.get(None, ()), *self._events.get(chunk.ids[index], ())]
        events = [event for group in groups for event in group]
        if not events:
            return ()
        if chunk.calendar.kind != "count":
            return tuple(Occasion(name, start / DAY, (end + 1) / DAY) for name, start, end in events)
        first, step = int(chunk.local_stamps(index, delay + 1)[delay]), chunk.calendar.step
        return tuple(Occasion(name, (start - first) / step, (end - first) / step + 1) for name, start, end in events)
