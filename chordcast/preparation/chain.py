"""The steps that simplify a series before the members see it, and are undone after them, last first."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json
from chordcast.cold_start.similar_series import SimilarSeries
from chordcast.data.source import Column
from chordcast.drivers.effects import Effects
from chordcast.preparation.borrowing import borrow_from_similar
from chordcast.preparation.bounds import hold_within_bounds, keep_running_total
from chordcast.preparation.change import Change
from chordcast.preparation.clocks import follow_local_clock
from chordcast.preparation.closures import close_regular_times
from chordcast.preparation.common_weeks import CommonWeeks, remove_common_weeks
from chordcast.preparation.counts import keep_counts_whole
from chordcast.preparation.distribution import Distribution
from chordcast.preparation.drivers import remove_effects
from chordcast.preparation.ends import trim_ends
from chordcast.preparation.fixed_dates import remove_fixed_dates
from chordcast.preparation.gaps import fill_gaps
from chordcast.preparation.jumps import note_recent_jump
from chordcast.preparation.leads import remove_leads
from chordcast.preparation.month_days import remove_month_days
from chordcast.preparation.month_lengths import remove_month_lengths
from chordcast.preparation.off_season import close_off_season
from chordcast.preparation.outliers import set_aside_last_point, set_aside_outliers
from chordcast.preparation.returns import set_aside_returns
from chordcast.preparation.shifts import follow_level_shift
from chordcast.preparation.stops import read_closing_zeros, set_aside_stock_outs
from chordcast.preparation.trends import remove_steady_course
from chordcast.preparation.years import CommonYear, remove_year
from chordcast.series import Series

Step: TypeAlias = Callable[[Series], Change | None]
_REPAIRS = (set_aside_returns, set_aside_stock_outs, set_aside_outliers, set_aside_last_point, follow_level_shift)


@dataclass(frozen=True)
class Prepared:
    """`series` is what the members see."""

    given: Series
    series: Series
    changes: tuple[Change, ...]

    def undo(self, distribution: Distribution) -> Distribution:
        for change in reversed(self.changes):
            distribution = change.undo(distribution) if change.undo else distribution
        return distribution

    def effects(self, inner: Distribution, point: str, forecast: FloatArray) -> Mapping[str, FloatArray] | None:
        """The columns of `effects`, from the members' distribution and the final forecast, whose kind `point` names."""
        for change in self.changes:
            if change.effects:
                others = Prepared(self.given, self.series, tuple(each for each in self.changes if not each.effects))
                return change.effects(getattr(others.undo(inner), point), forecast)
        return None

    def simplified(self, actual: FloatArray) -> FloatArray:
        """What followed the given series, as it would follow the prepared one. NaN where that is unknown."""
        ahead = slice(len(self.series), None)
        whole = np.r_[np.full(len(self.given), np.nan), actual]
        values = whole[np.searchsorted(self.given.places, self.series.places[ahead])]
        return (
            np.where(self.series.closed[ahead] & (values == 0), np.nan, values - self.series.offset[ahead])
            / (self.series.scale[ahead])
        )

    @property
    def forecast(self) -> Distribution | None:
        """Of `series`, where a step has made it."""
        return self.changes[-1].forecast if self.changes else None

    @property
    def remarks(self) -> tuple[tuple[str, str], ...]:
        return tuple(remark for change in self.changes for remark in change.remarks)

    def repairs(self) -> Iterator[tuple[int, float, str]]:
        """Each point that was set aside: its place, the value used instead (NaN if it was cut off), and why."""
        series = self.series
        found = {
            place: repair.reason
            for change in self.changes
            for repair in change.repairs
            for place in repair.places.tolist()
        }
        for place in sorted(found):
            at = int(series.places.searchsorted(place, "right")) - 1
            is_kept = 0 <= at < len(series) and series.places[at] == place
            used = series.offset[at] + series.scale[at] * series.values[at] if is_kept else np.nan
            yield place, float(used), found[place]


@dataclass(frozen=True)
class Named:
    """The drivers that a job named, and that its model needs again."""

    covariates: tuple[Column, ...] = ()
    static: tuple[Column, ...] = ()
    holidays: str | None = None
    has_events: bool = False
    hierarchy: str | None = None
    past_covariates: tuple[str, ...] = ()
    in_stock: str | None = None
    related: str | None = None

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        covariates, static = (
            tuple(Column(each["name"], each["kind"], tuple(each["categories"])) for each in stored[part])
            for part in ("covariates", "static")
        )
        later = tuple(stored.get("past_covariates", ())), stored.get("in_stock"), stored.get("related")
        return cls(covariates, static, stored["holidays"], stored["has_events"], stored["hierarchy"], *later)


@dataclass(frozen=True)
class Preparation:
    """Which steps run, and what they have learned from a collection. A model stores it."""

    is_automatic: bool = False  # whether auto's own steps run
    repairs: bool = True  # whether those may set points aside
    common_year: CommonYear | None = None
    named: Named = Named()
    effects: Effects | None = None
    notes: tuple[str, ...] = ()  # on what was learned
    similar: SimilarSeries | None = None
    common_weeks: CommonWeeks | None = None

    def __call__(self, series: Series) -> Prepared:
        (prepared,) = self.of_batch([series])
        if isinstance(prepared, Exception):
            raise prepared
        return prepared

    def of_batch(self, batch: Sequence[Series]) -> list[Prepared | Exception]:
        """Each step runs on every series before the next does, which keeps its code in the processor's cache."""
        given = [self._with_borrowed_floor(series) for series in batch]
        changes: list[list[Change]] = [[] for _ in batch]
        pending, errors = dict(enumerate(given)), dict[int, Exception]()
        for step in self.steps():
            for place, series in list(pending.items()):
                try:
                    change = step(series)
                except Exception as error:  # One series never fails the others.
                    errors[place] = error
                    del pending[place]
                    continue
                if change:
                    changes[place].append(change)
                    pending[place] = change.series
                    if change.forecast:
                        del pending[place]
        return [
            errors.get(place) or Prepared(series, own[-1].series if own else series, tuple(own))
            for place, (series, own) in enumerate(zip(given, changes, strict=True))
        ]

    def _with_borrowed_floor(self, series: Series) -> Series:
        goes_below_zero = not len(series) and series.floor is None and self.similar and self.similar.lift
        return replace(series, floor=-np.inf) if goes_below_zero else series

    def steps(self) -> list[Step]:
        drivers: list[Step] = [partial(remove_effects, effects=self.effects)] if self.effects else []
        drivers.append(remove_leads)
        if not self.is_automatic:
            return [hold_within_bounds, *drivers, trim_ends]
        names = tuple(column.name for column in self.named.static)
        steps: list[Step] = [
            *(set_aside_returns, hold_within_bounds, keep_running_total, keep_counts_whole, *drivers),
            *(partial(borrow_from_similar, similar=self.similar, names=names), trim_ends, follow_local_clock),
            *(close_regular_times, close_off_season, partial(read_closing_zeros, repairs=self.repairs)),
            *(set_aside_stock_outs, partial(remove_common_weeks, common=self.common_weeks)),
            *(set_aside_outliers, set_aside_last_point, follow_level_shift),
            *(remove_month_days, remove_fixed_dates, remove_month_lengths),
            *(partial(remove_year, common=self.common_year), trim_ends, remove_steady_course),
            *(fill_gaps, note_recent_jump),
        ]
        return [step for step in steps if self.repairs or step not in _REPAIRS]

    def state(self) -> tuple[Json, Arrays]:
        effects, arrays = self.effects.state() if self.effects else (None, {})
        similar, similar_arrays = self.similar.state() if self.similar else (None, {})
        learned = {
            "kin": similar,
            "common_year": self.common_year and asdict(self.common_year),
            "common_weeks": self.common_weeks and asdict(self.common_weeks),
            "effects": effects,
            "notes": self.notes,
        }
        return {
            "is_automatic": self.is_automatic,
            "repairs": self.repairs,
            "named": asdict(self.named),
            **learned,
        }, arrays | with_prefix("kin", similar_arrays)

    @classmethod
    def restore(cls, content: Json | None, arrays: Arrays) -> Self:
        """Files of format 1 have no content."""
        if content is None:
            return cls()
        return cls(
            content["is_automatic"],
            content["repairs"],
            content["common_year"] and CommonYear(**content["common_year"]),
            Named.from_json(content["named"]),
            content["effects"] and Effects.restore(content["effects"], arrays),
            tuple(content["notes"]),
            content["kin"] and SimilarSeries.restore(content["kin"], under_prefix("kin", arrays)),
            content.get("common_weeks") and CommonWeeks(**content["common_weeks"]),
        )
