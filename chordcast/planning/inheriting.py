"""A lifecycle as two more columns of each series: whether it is on sale, and the history that it is forecast from.

The values themselves stay as read, so a hierarchy's totals and a backtest's actuals are what happened.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.collection import Collection
from chordcast.data.faults import counted, listed
from chordcast.data.source import NEWCOMER, Column, Source, SourceInfo
from chordcast.periods import period_spans
from chordcast.planning.lifecycle import ALWAYS, Lifecycle

ON_SALE, INHERITED = "on_sale", "inherited"
PADDING = -1.0  # in ON_SALE: a period before a successor's own rows


def padding(info: SourceInfo, batch: Collection, index: int | None = None) -> BoolArray:
    """The points, of one series or of all, that are only there to hold an inherited history."""
    points = slice(None) if index is None else slice(batch.offsets[index], batch.offsets[index + 1])
    if (place := info.place_of(ON_SALE)) is None or batch.past_covariates is None:
        return np.zeros(len(batch.values[points]), dtype=bool)
    found: BoolArray = (batch.past_covariates[points, place] == PADDING) & (batch.values[points] == 0)
    return found


def with_lifecycle(source: Source, lifecycle: Lifecycle) -> Source:
    info, life = source.info, _Lives(source, lifecycle)
    made = [life.successor(name) for name in life.inherited if name not in life.with_rows]
    gone = {each.ids[0] for each in made}
    launched = [life.launched(name) for name in lifecycle.new if name not in gone and life.shell.horizon]
    for position, each in enumerate([*made, *launched], info.series_count + info.newcomers):
        each.positions[0] = position

    def batches() -> Iterator[Collection]:
        for batch in source.batches():
            if life.inherited.keys() & set(batch.ids):
                cuts = [
                    index + step for index, name in enumerate(batch.ids) if name in life.inherited for step in (0, 1)
                ]
                parts = (batch.take(part) for part in np.split(np.arange(len(batch)), cuts) if len(part))
                batch = Collection.concat(
                    [life.successor(one.ids[0]) if one.ids[0] in life.inherited else one for one in parts]
                )
            yield batch
        yield from [Collection.concat(made)] if made else ()

    def newcomers() -> Iterator[Collection]:
        left = (batch.take([name not in gone for name in batch.ids]) for batch in source.newcomers())
        return filter(len, chain(left, [Collection.concat(launched)] if launched else ()))

    problems = [each for each in info.problems if each[0] not in gone] + [(each.ids[0], NEWCOMER) for each in launched]
    notes = [f"{counted(len(life.inherited), 'series')} inherited a history ({listed(list(life.inherited), 3)})."]
    is_whole = info.key_types[:1] != () and all(name.isdigit() for name in lifecycle.new)
    changed = replace(
        info,
        series_count=info.series_count + len(made),
        newcomers=sum(reason == NEWCOMER for _, reason in problems),
        problems=tuple(problems),
        other_columns=(*info.other_columns, *(Column(role, "number", role=role) for role in (ON_SALE, INHERITED))),
        notes=(*info.notes, *notes * bool(life.inherited), *lifecycle.notes),
        key_types=info.key_types if is_whole or life.id_type == life.shell.id_type else ("", *info.key_types[1:]),
    )
    return Source(changed, batches, newcomers=newcomers, keys=lambda: lifecycle.keys).changed(changed, life.marked)


class _Lives:
    def __init__(self, source: Source, lifecycle: Lifecycle) -> None:
        self._lifecycle, self._info, self.shell = lifecycle, source.info, next(source.batches()).take([0])
        wanted = {*lifecycle.replaced, *(old for olds in lifecycle.replaced.values() for old in olds)}
        self._alone, self._end = dict[str, Collection](), int(self.shell.starts[0])
        for batch in chain(source.batches(), source.newcomers()):
            self._alone |= {name: batch.take([index]) for index, name in enumerate(batch.ids) if name in wanted}
            self._end = int(np.max(batch.starts + batch.lengths, where=batch.lengths > 0, initial=self._end))
        self.with_rows = {name for name, each in self._alone.items() if each.lengths[0]}
        self._start = min((int(self._alone[name].starts[0]) for name in self.with_rows), default=self._end)
        are_numbers = all(name.isdigit() and name == str(int(name)) for name in lifecycle.new)
        self.id_type = self.shell.id_type if are_numbers else "string"
        self.inherited: dict[str, FloatArray] = {}  # from `_start` to `_end`
        self._lenders: dict[str, Collection] = {}
        for name, olds in lifecycle.replaced.items():
            self._inherit(name, olds)

    def _inherit(self, name: str, olds: dict[str, float]) -> None:
        own = self._own(name)
        before_its_own = np.cumsum(~np.isnan(own)) == 0
        parts = [own]
        for old, share in olds.items():
            # A predecessor that stays on sale keeps the customers that it still has.
            lent = share * (self.inherited[old] if old in self.inherited else self._own(old))
            parts.append(np.where(before_its_own | (self._span(old)[1] < np.inf), lent, np.nan))
        if not np.isnan(parts[1:]).all():
            self.inherited[name] = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
            largest = max((old for old in olds if old in self.with_rows or old in self._lenders), key=olds.__getitem__)
            self._lenders[name] = self._lenders.get(largest) or self._alone[largest]

    def _span(self, name: str) -> tuple[float, float]:
        return self._lifecycle.spans.get(name, ALWAYS)

    def _own(self, name: str) -> FloatArray:
        """Without the zeros before its first sale, and after its end."""
        found = np.full(self._end - self._start, np.nan)
        if name in self.with_rows:
            alone = self._alone[name]
            values, first = alone.usable_values(0), int(alone.starts[0])
            has_ended = period_spans(alone, 0, first, len(values))[0] > self._span(name)[1]
            sold = np.nan_to_num(values) != 0
            is_over = has_ended & (np.cumsum(sold[::-1])[::-1] == 0)
            found[first - self._start :][: len(values)] = np.where(is_over | (np.cumsum(sold) == 0), np.nan, values)
        return found

    def _on_sale(self, batch: Collection, index: int, count: int) -> BoolArray:
        (starts, ends), (first, last) = (
            period_spans(batch, index, int(batch.starts[index]), count),
            self._span(batch.ids[index]),
        )
        found: BoolArray = (ends > first) & (starts <= last)
        return found

    def successor(self, name: str) -> Collection:
        """Reaching back, with zeros, as far as what it inherits. It borrows the covariates that it lacks."""
        lender, own = self._lenders[name], self._alone.get(name)
        shell = own if own is not None and name in self.with_rows else self._without_rows(name, lender)
        end = int(shell.starts[0] + shell.lengths[0]) if name in self.with_rows else self._end
        start = min(self._start + int(np.argmax(~np.isnan(self.inherited[name]))), end - int(shell.lengths[0]))
        added, kept = end - start - int(shell.lengths[0]), slice(end - int(shell.starts[0] + shell.lengths[0]), None)
        points = {"values": 0.0, "observed": True, "estimates": np.nan}
        padded = {
            key: np.r_[np.full(added, blank), each]
            for key, blank in points.items()
            if (each := getattr(shell, key)) is not None
        }
        if shell.past_covariates is not None:
            lent = self._covariates(lender, 0, start, added)
            padded["past_covariates"] = np.vstack([lent, shell.past_covariates])
        if shell.future_covariates is not None:
            padded["future_covariates"] = shell.future_covariates[kept]
        return replace(shell, starts=np.array([start]), lengths=np.array([end - start]), **padded)

    def _without_rows(self, name: str, lender: Collection | None) -> Collection:
        """An empty series at the table's end. Its plan is its own rows in the future table, or else its lender's."""
        shell, keys = lender or self.shell, self._lifecycle.keys
        skip = int(shell.starts[0] + shell.lengths[0]) + shell.skip(0) - self._end
        place, future = keys.ids.index(name), None
        if shell.future_covariates is not None:
            plans, count = [], max(skip, 0) + shell.horizon
            for scenario in range(shell.future_covariates.shape[1]):
                own, lent = (
                    self._covariates(each, scenario, self._end, count) for each in (self._alone.get(name), lender)
                )
                plans.append(np.where(np.isnan(own), lent, own))
            future = np.stack(plans, axis=1)
        return replace(
            shell.take([0]).latest(0),
            ids=[name],
            starts=np.array([self._end]),
            skips=np.array([skip]) if skip > 0 else None,
            horizon=shell.horizon,
            future_covariates=future,
            attribute_rows=shell.attribute_rows
            and [tuple(keys.columns[each.name][place] for each in self._info.static)],
        )

    def _covariates(self, alone: Collection | None, scenario: int, first: int, count: int) -> FloatArray:
        found = np.full((count, len(self._info.all_columns)), np.nan)
        if alone is not None:
            rows, places = alone.covariates(0, scenario), first + np.arange(count) - alone.starts[0]
            inside = (places >= 0) & (places < len(rows))
            found[inside] = rows[places[inside]]
            found[:, [each.role in ("floor", "cap") and alone.lengths[0] > 0 for each in self._info.all_columns]] = (
                np.nan
            )
        return found

    def launched(self, name: str) -> Collection:
        """A new product, whose own time begins at its start."""
        empty = self._without_rows(name, None)
        skip = empty.skip(0)
        future = None if empty.future_covariates is None else empty.future_covariates[skip:]
        empty = replace(empty, starts=empty.starts + skip, skips=None, future_covariates=future)
        delay = int(np.argmax(np.r_[self._on_sale(empty, 0, empty.horizon), True]))
        return replace(empty, delays=np.full((1, len(self._info.scenarios) or 1), delay))

    def marked(self, batch: Collection) -> Collection:
        past, future = (np.full((count, 2), np.nan) for count in (len(batch.values), batch.future_offsets[-1]))
        for index, name in enumerate(batch.ids):
            own = past[batch.offsets[index] : batch.offsets[index + 1]]
            ahead = future[batch.future_offsets[index] : batch.future_offsets[index + 1]]
            if name in self._lifecycle.spans:
                own[:, 0], ahead[:, 0] = np.split(self._on_sale(batch, index, len(own) + len(ahead)), [len(own)])
            if name in self.inherited:
                first = int(batch.starts[index])
                own[:, 1] = self.inherited[name][first - self._start :][: len(own)]
                own[: len(own) - int(self._alone[name].lengths[0] if name in self.with_rows else 0), 0] = PADDING
        return replace(batch.with_columns(past, future), id_type=self.id_type)
