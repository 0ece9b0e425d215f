"""Holidays and events as drivers. Each name and the days around it have effects, shrunk toward the common one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.drivers.holiday_calendars import renamings
from chordcast.drivers.shapes import PRIORS, first_days, shape_terms
from chordcast.drivers.terms import MAIN, Term, View
from chordcast.periods import occasion_edges
from chordcast.series import Occasion, Series

HOLIDAYS, EVENTS = "holidays", "events"
_MOST_NAMES = 30
_DAYS_AROUND = 4


@dataclass(frozen=True)
class Occasions:
    name: str  # HOLIDAYS or EVENTS
    names: tuple[str, ...]  # the commonest, which have effects of their own
    seen: tuple[str, ...]
    shaped: tuple[str, ...] = ()  # those that have a course over the weeks around them
    renamed: tuple[Sequence[str], ...] = ()  # a holiday's former name and its present one

    @classmethod
    def of(cls, name: str, sample: Sequence[Series]) -> Self:
        calendars = dict.fromkeys(series.holidays for series in sample) if name == HOLIDAYS else ()
        known = cls(name, (), (), renamed=tuple(sorted({pair for each in calendars for pair in renamings(each)})))
        counts = Counter[str]()
        for series in sample:
            starts, ends = occasion_edges(series)
            during = (
                each for each in known.of_series(series) if each.end > starts[0] and each.start < ends[len(series) - 1]
            )
            counts.update(each.name for each in during)
        commonest = sorted(counts, key=lambda each: (-counts[each], each))[:_MOST_NAMES]
        return replace(known, names=tuple(sorted(commonest)), seen=tuple(sorted(counts)))

    def of_series(self, series: Series) -> tuple[Occasion, ...]:
        """Each under its present name."""
        given: tuple[Occasion, ...] = getattr(series, self.name)
        present = {pair[0]: pair[1] for pair in self.renamed}
        return tuple(each._replace(name=present.get(each.name, each.name)) for each in given) if present else given

    def _cover(self, view: View) -> FloatArray:
        starts, ends = occasion_edges(view.series)
        return _cover(self.of_series(view.series), self.names, starts.tobytes(), ends.tobytes(), view.clock.per_day > 0)

    def terms(self, view: View) -> Iterator[Term]:
        return view.eased_overnight(self._stepped_terms(view))

    def _stepped_terms(self, view: View) -> Iterator[Term]:
        cover = self._cover(view)
        on, before, after, *_ = anything = np.minimum(cover.sum(axis=0), 1 if view.clock.per_day else 3)
        is_split = self.name == HOLIDAYS and view.clock.per_day > 0
        workday = ~view.is_weekend if is_split else np.ones(len(on), dtype=bool)
        # A day near a holiday is often odd for other reasons, so it takes several to show an effect.
        around, own_around = (0.04, 0.035) if is_split else (0.12, 0.1 if view.clock.per_day else 0.2)
        yield Term(MAIN, on * workday, 0.5)
        yield from (Term("around", near * np.maximum(1 - on, 0) * workday, around) for near in anything[1:])
        if is_split:
            is_bridge = workday * (
                before * np.isin((view.weekdays - 1) % 7, view.weekend)
                + after * np.isin((view.weekdays + 1) % 7, view.weekend)
            )
            yield Term(MAIN, on * ~workday, 0.2)
            yield from (
                Term("around", near * (1 - on), around) for near in (is_bridge, before * ~workday, after * ~workday)
            )
            if view.clock.edition > 2:
                yield from (Term("worked", view.is_worked_weekend * share, 0.6) for share in (1.0, *view.tents))
        for tent in view.tents:
            yield Term("by hour", on * workday * tent, 0.35)
            yield from (Term("by hour", near * (1 - on) * tent, 0.1) for near in (before, after))
        for own in cover[:-1] if view.wants("own") or view.wants("own around") else ():
            yield Term("own", own[0], 0.3)
            if is_split:
                yield Term("own", own[0] * workday, 0.2)
            yield from (Term("own around", near, own_around) for near in own[1:])
        for name in (name for name in self.shaped if view.wants(f"shape of {name}")):
            dates = [each for each in self.of_series(view.series) if each.name == name]
            shape = zip(shape_terms(dates, *occasion_edges(view.series)), PRIORS.tolist(), strict=True)
            yield from (Term(f"shape of {name}", values, prior) for values, prior in shape)
            if (
                not view.clock.per_day
            ):  # Books are often kept so that a whole feast falls in the month of its first day.
                yield Term(f"shape of {name}", first_days(dates, *occasion_edges(view.series)), 0.3)

    def states(self, view: View) -> Iterator[tuple[str, BoolArray]]:
        cover = self._cover(view)[:, 0] > 0.99
        if view.clock.per_day or not view.clock.has_dates:
            yield from zip(("", *self.names), (cover.any(axis=0), *cover[:-1]), strict=True)

    def near_strangers(self, view: View) -> BoolArray:
        """The periods at or around an occasion that has no effects of its own."""
        found: BoolArray = self._cover(view)[-1].any(axis=0)
        return found

    def surprise(self, view: View) -> str | None:
        starts, ends = occasion_edges(view.series)
        if self.name == HOLIDAYS or not view.series.horizon:
            return None
        ahead = (each for each in view.series.events if each.end > starts[len(view.series)] and each.start < ends[-1])
        if not (new := sorted({each.name for each in ahead} - set(self.seen))):
            return None
        return f"The history has no event {new[0]!r}. It gets what the other events have in common."


@lru_cache(maxsize=2)
def _cover(
    occasions: tuple[Occasion, ...], names: tuple[str, ...], starts: bytes, ends: bytes, by_day: bool
) -> FloatArray:
    """(names and then the rest, parts, periods) from 0 to 1. Most series of a collection share it.

    The parts are the occasion, the day or period before, the one after, and by day the days before and after those.
    """
    first, past = np.frombuffer(starts), np.frombuffer(ends)
    # Clocks go back, and the search needs order.
    order, length = np.maximum.accumulate(first), float(np.median(past - first))
    near = 1.0 if by_day else length
    rows = {name: row for row, name in enumerate(names)}
    cover = np.zeros((len(names) + 1, 5 if by_day else 3, len(first)))
    for name, start, end in occasions:
        if by_day:
            spans = [(start, end), (start - 1, start), (end, end + 1)]
            spans += [(start - _DAYS_AROUND, start - 1), (end + 1, end + _DAYS_AROUND)]
        else:
            edge = min(end - start, near)
            spans = [(start, end), (start - near, start - near + edge), (end + near - edge, end + near)]
        for part, (begins, stops) in enumerate(spans):
            within = slice(max(np.searchsorted(order, begins) - 1, 0), np.searchsorted(order, stops))
            overlap = np.minimum(past[within], stops) - np.maximum(first[within], begins)
            whole = np.minimum(past[within] - first[within], stops - begins)
            cover[rows.get(name, -1), part, within] += np.maximum(overlap, 0) / whole
    return np.minimum(cover, 1)
