"""The steps that simplify a series before the members see it, and are undone after them, last first."""

from collections.abc import Callable, Iterator, Mapping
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
        others = replace(self, changes=tuple(change for change in self.changes if not change.effects))
        for change in self.changes:
            if change.effects:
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
        used = (series.offset + series.scale * np.r_[series.values, np.full(series.horizon, np.nan)]).tolist()
        found = {
            place: repair.reason for change in self.changes for repair in change.repairs for place in repair.places
        }
        by_place = dict(zip(series.places.tolist(), used, strict=True)) if found else {}
        return ((int(place), by_place.get(place, np.nan), found[place]) for place in sorted(found))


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
        if not len(series) and series.floor is None and self.similar and self.similar.lift:
            series = replace(series, floor=-np.inf)  # Its similar series go below zero.
        changes, simpler = [], series
        for step in self.steps():
            if change := step(simpler):
                changes.append(change)
                simpler = change.series
                if change.forecast:
                    break
        return Prepared(series, simpler, tuple(changes))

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
            *(partial(remove_year, common=self.common_year), trim_ends, remove_steady_course, note_recent_jump),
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
