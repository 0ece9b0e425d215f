"""A reading that leaves the data implausible is a wrong reading, so it stops and asks."""

import re
import shlex

from chordcast.data.faults import counted, listed
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.series.gaps import Gaps
from chordcast.data.spellings.column_names import simplified
from chordcast.data.spellings.headings import SEASONS
from chordcast.data.spellings.part_names import parts_in
from chordcast.errors import DataError

_FEWEST_SERIES, _FEWEST_FILLED = 5, 12


def check_lengths(table: ParsedTable, options: ReadOptions, series: int, points: int) -> None:
    """About one point a series, at many different times: the ids that were inferred name rows, and not series."""
    layout = table.tidy.layout
    labels = layout.labels(layout.ids)
    is_given = options.id_col or options.origin or list(map(simplified, labels)) in ([], ["uniqueid"])
    if is_given or series < _FEWEST_SERIES or points >= 1.5 * series or len(table.distinct_stamps) < 3:
        return
    remedy = layout.advice.for_order_lines(is_sure=True) or "Name the ids with --id-col, or give --id-col none."
    raise DataError(
        f"{table.name}: with ids from {listed(labels)} there would be {counted(series, 'series')} of about one point "
        f"each. {remedy} If they really are series, give --id-col {shlex.quote(','.join(labels))}."
    )


def check_names(table: ParsedTable, options: ReadOptions, ids: list[str], freq: str | None) -> None:
    """Yearly series named January to December are one monthly series, in a form that wasn't understood."""
    months = {parts_in(name).get("month") for name in ids[:14] if not re.search("[0-9]", name)} - {None}
    layout = table.tidy.layout
    is_given = options.shape or options.id_col or layout.labels(layout.ids) == ["unique_id"]
    are_seasons = len(ids) == 4 and {name.lower() for name in ids} <= SEASONS
    if (are_seasons or (len(months) >= 10 and len(ids) <= 14)) and freq in ("yearly", None) and not is_given:
        keep = f"--id-col {shlex.quote(','.join(layout.labels(layout.ids)))}" if layout.ids else "--shape columns"
        join = "months of one series, give it a column named Year, with years such as 2024"
        join = "seasons of one series, rename them Q1 to Q4" if are_seasons else join
        raise DataError(
            f"{table.name} would be read as series named {listed(ids, 3)}. If those are the {join}. "
            f"If they are series, give {keep}."
        )


def check_gaps(table: ParsedTable, options: ReadOptions, gaps: Gaps, longest: int, freq: str | None) -> None:
    """Most of the calendar has no row in any series, so it may be the wrong calendar."""
    times = len(table.distinct_stamps)
    if options.missing or gaps.missing != "interpolate" or gaps.filled < _FEWEST_FILLED or not table.times.saw_all:
        return
    if gaps.share <= 0.5:
        return
    if not options.id_col and (orders := table.tidy.layout.advice.for_order_lines()):
        raise DataError(f"{table.name}: {gaps.share:.0%} of its series' history would be invented. {orders}")
    if 2 * times >= longest:
        return
    remedies = ["If nothing was sold in the others, give --missing zero."] * gaps.are_like_sales
    remedies += ["To draw straight lines across them, give --missing interpolate."]
    coarser = {"hourly": "daily", "daily": "weekly", "business": "weekly", "weekly": "monthly", "monthly": "quarterly"}
    if freq in coarser and not options.freq:
        how = "sum" if gaps.are_like_sales else "mean"
        remedies.append(f"For longer periods, give --freq {coarser[freq]} --aggregate {how}.")
    raise DataError(
        f"{table.name}: read as {freq or 'a count'}, only {times:,} of its {longest:,} periods have a row, so most of "
        f"the history would be invented. {' '.join(remedies)}"
    )
