"""Setting each forecast beside what happened, and beside what seasonal naive would have said at its origin."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chordcast.arrays import BoolArray, FloatArray, IntArray, main_season
from chordcast.data.collection import Attributes, Collection, ranges
from chordcast.data.grids.placement import nearest_periods
from chordcast.data.side.matching import Spellings
from chordcast.data.source import Source
from chordcast.evaluation.scores import naive_scale, ratio, scoring_season
from chordcast.pool.moving_average import usual_window
from chordcast.reviewing.nights import NO_ORIGIN, Nights

_SEASONS_SEARCHED = 8


@dataclass(frozen=True)
class Placed:
    """The forecasts of a batch's series, on its calendar. Points count from each series' first."""

    batch: Collection
    rows: IntArray  # in `Nights.rows`
    owners: IntArray  # in the batch
    points: IntArray
    origins: IntArray  # the last point that each forecast could have known
    is_on_calendar: BoolArray

    def values_at(self, points: IntArray) -> FloatArray:
        """NaN outside a series, and where a gap was filled."""
        batch = self.batch
        is_inside = (points >= 0) & (points < batch.lengths[self.owners])
        places = np.where(is_inside, batch.offsets[self.owners] + points, 0)
        is_real = is_inside if batch.observed is None else is_inside & batch.observed[places]
        return np.where(is_real, batch.values[places], np.nan)

    def repeated(self, season: int) -> FloatArray:
        """The latest real value, up to the origin, at each forecast's place in the season."""
        last = np.minimum(self.origins, self.batch.lengths[self.owners] - 1)
        latest, found = self.points + season * ((last - self.points) // season), np.full(len(self.rows), np.nan)
        for back in range(_SEASONS_SEARCHED):
            found = np.where(np.isnan(found), self.values_at(latest - back * season), found)
        return found

    def averaged(self, window: int) -> FloatArray:
        """The mean of the latest points up to the origin."""
        batch, offsets = self.batch, self.batch.offsets[self.owners]
        ends = np.clip(self.origins + 1, 0, batch.lengths[self.owners])
        sums, starts = np.r_[0, np.cumsum(batch.values)], np.maximum(ends - window, 0)
        return ratio(sums[offsets + ends] - sums[offsets + starts], ends - starts)

    def pasts(self) -> Iterator[tuple[int, FloatArray]]:
        """Each series' place in the batch, and its values up to its first origin, with NaN in gaps."""
        owners, firsts = np.unique(self.owners, return_index=True)
        for owner, origin in zip(owners.tolist(), self.origins[firsts].tolist(), strict=True):
            values = np.where(self.batch.observed_points(owner), self.batch.series(owner), np.nan)
            yield owner, values[: max(origin + 1, 0)]


class Matcher:
    """Reads its sources a batch at a time. `series` has a row for each id of the forecasts."""

    def __init__(self, nights: Nights) -> None:
        self._nights, rows = nights, nights.rows
        self._spellings = Spellings(nights.ids)
        self._starts = np.searchsorted(rows["series"], np.arange(len(nights.ids) + 1))
        self._first_stamps = rows.groupby(["series", "night"])["stamp"].transform("first").to_numpy()
        self._found = {name: np.full(len(rows), np.nan) for name in ("y", "seasonal", "last", "moving_average")}
        self._steps, self._stamps = np.zeros(len(rows), dtype=np.int32), rows["stamp"].to_numpy().copy()
        self._facts = {name: np.full(len(nights.ids), np.nan) for name in ("scale", "large", "volume")}
        self._known, self._is_found = np.zeros(len(nights.ids), dtype=np.int64), np.zeros(len(nights.ids), dtype=bool)
        self.ids = list(nights.ids)  # as the actuals spell them
        self.unforecast: list[str] = []
        self.attributes: dict[int, Attributes] = {}

    def read_actuals(self, source: Source) -> None:
        for placed, codes in self._placed(source):
            batch, rows = placed.batch, placed.rows
            self._found["y"][rows] = np.where(placed.is_on_calendar, placed.values_at(placed.points), np.nan)
            self._steps[rows] = placed.points - placed.origins
            self._stamps[rows] = batch.calendar.stamps(
                placed.points + batch.starts[placed.owners], batch.phases[placed.owners]
            )
            self._is_found[codes[codes >= 0]] = True
            for index, (name, code) in enumerate(zip(batch.ids, codes.tolist(), strict=True)):
                if code < 0:
                    self.unforecast.append(name)
                else:
                    self.ids[code], self.attributes[code] = name, batch.attributes(index)
            self._read_past(placed, codes)

    def read_history(self, source: Source) -> None:
        """For what the actuals don't reach back to."""
        for placed, codes in self._placed(source):
            self._read_past(placed, codes)

    @property
    def rows(self) -> pd.DataFrame:
        """The nights' rows, with `y`, `step` and `snaive`. With under a season of history, that repeats the last."""
        found = self._found
        naive = np.where(np.isnan(found["seasonal"]), found["last"], found["seasonal"])
        rows = self._nights.rows.drop(columns="origin")
        return rows.assign(y=found["y"], step=self._steps, snaive=naive, period=self._stamps).assign(
            moving_average=found["moving_average"]
        )

    @property
    def series(self) -> pd.DataFrame:
        """`scale` is MASE's. `large` is a high quantile of the values above zero, for series that are often zero."""
        return pd.DataFrame(self._facts | {"is_found": self._is_found})

    def _read_past(self, placed: Placed, codes: IntArray) -> None:
        seasons = placed.batch.seasons
        for name, season in (("seasonal", main_season(seasons)), ("last", 1)):
            had = self._found[name][placed.rows]
            self._found[name][placed.rows] = np.where(np.isnan(had), placed.repeated(season), had)
        had = self._found["moving_average"][placed.rows]
        self._found["moving_average"][placed.rows] = np.where(
            np.isnan(had), placed.averaged(usual_window(seasons)), had
        )
        for owner, past in placed.pasts():
            volume = np.abs(placed.batch.series(owner)[placed.batch.observed_points(owner)]).sum()
            self._facts["volume"][codes[owner]] = np.fmax(self._facts["volume"][codes[owner]], volume)
            if len(past) > self._known[code := codes[owner]]:
                self._known[code], sales = len(past), past[past > 0]
                self._facts["scale"][code] = naive_scale(past, scoring_season(seasons))
                self._facts["large"][code] = np.sort(sales)[int(0.9 * len(sales))] if len(sales) else np.nan

    def _placed(self, source: Source) -> Iterator[tuple[Placed, IntArray]]:
        """With each series' code among the forecasts, or -1."""
        stamps, origins = (self._nights.rows[name].to_numpy() for name in ("stamp", "origin"))
        # A table of one series needs no id.
        lone = 0 if source.info.series_count == 1 and self._nights.ids in ([""], ["series"]) else -1
        for batch in source.batches():
            batch = batch if batch.lengths.all() else batch.take(batch.lengths > 0)  # New products have no past.
            found = (self._spellings.find(name) for name in batch.ids)
            codes = np.array([lone if code is None else code for code in found], dtype=np.int64)
            if not len(batch):
                continue
            counts = np.where(codes < 0, 0, np.diff(self._starts)[codes])
            rows, owners = ranges(self._starts[codes], counts), np.repeat(np.arange(len(batch)), counts)
            calendar, phases, starts = batch.calendar, batch.phases[owners], batch.starts[owners]
            periods = nearest_periods(calendar, stamps[rows], phases)
            last_known = nearest_periods(calendar, self._first_stamps[rows], phases) - 1
            stated = np.where(origins[rows] == NO_ORIGIN, stamps[rows], origins[rows])
            last_known = np.minimum(last_known, nearest_periods(calendar, stated, phases))
            # A month is the same month whichever of its days stands for it.
            is_exact = (calendar.stamps(periods, phases) == stamps[rows]) | (calendar.kind == "months")
            yield Placed(batch, rows, owners, periods - starts, last_known - starts, is_exact), codes
