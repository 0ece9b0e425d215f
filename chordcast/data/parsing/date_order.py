"""Day first, month first or year first: the order that fits every date, or that makes a regular calendar."""

import re
import shlex

import numpy as np
import pyarrow as pa

from chordcast.data.calendar import DAY, Calendar
from chordcast.data.grids.inference import regularity
from chordcast.data.raw_table import matches
from chordcast.data.spellings.dates import MONTHS
from chordcast.data.spellings.written_times import Times, read_iso, read_text
from chordcast.errors import DataError

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
WORDS = {order: word for word, order in ORDERS.items()}


def choose_order(
    where: str, sample: pa.Array, named: Calendar | None, expects_weeks: bool, on_a_tie: str | None
) -> tuple[str, str | None]:
    """dmy, mdy, ymd or weeks, and a note if it mattered."""
    _check_years_are_given(where, sample)
    if read_iso(sample) is not None and not (expects_weeks and matches(sample, r"^\d{4}-\d\d$").all()):
        return "dmy", None
    readings = {order: read_text(sample, order) for order in ("dmy", "mdy", "ymd", "weeks")}
    counts = {order: int(times.valid.sum()) for order, times in readings.items()}
    is_weeks = counts["weeks"] >= counts["dmy"] if expects_weeks else counts["weeks"] > 1.2 * counts["dmy"]
    is_weeks = is_weeks and regularity(readings["weeks"].stamps[readings["weeks"].valid], None) >= 0.6
    if is_weeks and counts["weeks"] >= max(counts.values()) and matches(sample, r"^\W*\d+\W\d+\W*$").any():
        return "weeks", f"Times such as {sample[0].as_py()!r} are read as ISO weeks."
    del readings["weeks"], counts["weeks"]
    # Short years lead only with dashes; the other spellings must leave no other choice.
    may_lead = matches(sample, r"^\s*\d\d-\d\d|^\s*\d-\d\d\s*$").any()
    if counts["ymd"] <= max(counts["dmy"], counts["mdy"]) and not may_lead:
        del readings["ymd"]
    rivals: dict[str, Times] = {}
    for order, times in readings.items():
        if counts[order] == max(counts.values()) and not any(_same(times, other) for other in rivals.values()):
            rivals[order] = times
    order = next(iter(rivals)) if len(rivals) == 1 else _most_regular(where, sample, rivals, named, on_a_tie)
    if order == "ymd" and matches(sample, r"^\s*\d-\d\d?\s*$").any():
        return (
            order,
            f"Times such as {sample[0].as_py()!r} are read as a year's number and a month. Year 1 is dated 2001.",
        )
    if not matches(sample, r"^\s*\d{1,2}\W+\d{1,2}\W+\d").any():
        return order, None
    reason = "the only order that fits" if len(rivals) == 1 else "the order that makes a regular calendar"
    return order, f"The dates are read {WORDS[order]}, {reason}. --date-format overrides this."


def _most_regular(
    where: str, sample: pa.Array, rivals: dict[str, Times], named: Calendar | None, on_a_tie: str | None
) -> str:
    scores = {order: regularity(times.stamps[times.valid], named) for order, times in rivals.items()}
    best, second = sorted(scores, key=lambda order: -scores[order])[:2]
    if scores[best] > 0.25 and scores[second] <= 0.8 * scores[best]:
        return best
    if on_a_tie in rivals:
        return on_a_tie
    index = int(np.argmax((rivals[best].stamps != rivals[second].stamps) & rivals[best].valid))
    days = [np.datetime64(int(rivals[order].stamps[index] // DAY), "D") for order in (best, second)]
    raise DataError(
        f"{where}: the dates are ambiguous. {sample[index].as_py()!r} could be {days[0]} or {days[1]}, and "
        f"the rest fit both readings. Give --date-format {WORDS[best]}, or --date-format {WORDS[second]}."
    )


def _check_years_are_given(where: str, sample: pa.Array) -> None:
    """Jan-19 is a month of 2019, unless the numbers run through a month's days."""
    cells = [
        re.fullmatch(r"\W*(?:([a-z]+)\W+(\d\d?)|(\d\d?)\W+([a-z]+))\W*", cell[:40].lower())
        for cell in sample[:400].to_pylist()
    ]
    if not cells or not all(cell and (cell[1] or cell[4]) in MONTHS for cell in cells):
        return
    numbers = {int(cell[2] or cell[3]) for cell in cells if cell}
    if numbers >= set(range(1, 29)) and max(numbers) <= 31:
        pattern = shlex.quote(re.sub(r"\d+", "%y", re.sub("(?i)[a-z]+", "%b", sample[0].as_py().strip())))
        raise DataError(
            f"{where}: dates such as {sample[0].as_py()!r} seem to be days without a year. Export them with "
            f"their year, or if the number is the year give it as a pattern, such as --date-format {pattern}."
        )


def _same(first: Times, second: Times) -> bool:
    return np.array_equal(first.valid, second.valid) and np.array_equal(
        first.stamps[first.valid], second.stamps[first.valid]
    )
