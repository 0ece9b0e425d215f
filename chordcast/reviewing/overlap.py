"""Saying what the actuals don't cover, and refusing those that can't be set beside the forecasts at all."""

import numpy as np
import pandas as pd

from chordcast.data.calendar import Calendar
from chordcast.data.collection import Collection
from chordcast.data.faults import counted, listed
from chordcast.data.series.calendar_checks import time_text
from chordcast.data.source import Source
from chordcast.errors import DataError
from chordcast.reviewing.matching import Matcher


def check_overlap(matcher: Matcher, rows: pd.DataFrame, actuals: Source, calendar: Calendar) -> None:
    info, is_found = actuals.info, matcher.series["is_found"].to_numpy()
    if not is_found.any():
        raise DataError(
            f"The forecasts and {info.name} don't overlap: they have no series in common. The forecasts have "
            f"{listed(matcher.ids, 3)}, and the actuals {listed(matcher.unforecast, 3)}. "
            "Read the actuals as the forecast's input was read, with the same --id-col or --hierarchy."
        )
    rows = rows[is_found[rows["series"]]]
    strides = rows.groupby(["series", "night"])["step"].diff().dropna()
    if len(strides) and not (strides == 1).mean() >= 0.5:
        finer = strides.median() > 1
        raise DataError(
            f"The periods of {info.name} ({info.freq or 'numbered'}) are {'shorter' if finer else 'longer'} than those "
            "of the forecasts. Read the actuals as the forecast's input was read, with the same --freq and --aggregate."
        )
    if rows["y"].isna().all():
        firsts, lasts = zip(*map(_extent, actuals.batches()), strict=True)
        is_early = max(lasts) < rows["stamp"].min()
        raise DataError(
            f"The forecasts and {info.name} don't overlap: the forecasts run {span(calendar, rows['stamp'])}, and the "
            f"actuals {span(calendar, [*firsts, *lasts])}. "
            + ("Review them once later actuals are in." if is_early else "Give actuals for the periods forecast.")
        )


def _extent(batch: Collection) -> tuple[int, int]:
    ends = [
        batch.calendar.stamps(periods, batch.phases) for periods in (batch.starts, batch.starts + batch.lengths - 1)
    ]
    return int(ends[0].min()), int(ends[1].max())


def span(calendar: Calendar, stamps: "pd.Series | list[int]") -> str:
    return f"from {time_text(calendar, int(np.min(stamps)))} to {time_text(calendar, int(np.max(stamps)))}"


def coverage_notes(matcher: Matcher, rows: pd.DataFrame) -> list[str]:
    has_actual, notes = rows["y"].notna(), []
    is_scored = np.bincount(rows["series"], has_actual, len(matcher.ids)) > 0
    if lacking := [name for name, scored in zip(matcher.ids, is_scored, strict=True) if not scored]:
        notes.append(
            f"The actuals lack {counted(len(lacking), 'series')} over the periods forecast, so these aren't scored: "
            f"{listed(lacking, 5)}."
        )
    if matcher.unforecast:
        notes.append(
            f"The forecasts lack {counted(len(matcher.unforecast), 'series')}: {listed(matcher.unforecast, 5)}."
        )
    waiting = ~has_actual & is_scored[rows["series"]]
    is_due = rows["period"] <= rows.loc[has_actual, "period"].max()
    if later := int((waiting & ~is_due).sum()):
        notes.append(f"Left out {counted(later, 'forecast')} for periods after the last actual.")
    if missing := int((waiting & is_due).sum()):
        notes.append(
            f"Left out {counted(missing, 'forecast')} whose actual is missing. If a missing row means zero, give "
            "--missing zero-to-end."
        )
    if blind := rows.loc[has_actual & rows["snaive"].isna(), "series"].nunique():
        notes.append(
            f"The actuals hold no history from before the forecasts for {counted(blind, 'series')}, so these have no "
            "MASE and no gain over seasonal naive. Include it, or give the forecast's input as --history."
        )
    return notes
