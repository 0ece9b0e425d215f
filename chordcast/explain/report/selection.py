"""Which series a report lists and draws, so that it stays small whatever the job's size."""

import itertools
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from chordcast.explain.report.overview import reason_order

LIST_BYTES, CHART_BYTES = 5_000_000, 2_500_000
MOST_CHARTS = 600
_TOP_OF_A_HIERARCHY = 2000


def by_priority(rows: pd.DataFrame) -> list[str]:
    """Every id. The order takes turns among those that need a look, the largest, and a random draw."""
    largest = rows["size"].sort_values(ascending=False, kind="stable").index
    reasons = rows.loc[largest, "reason"].dropna()
    # The largest of every reason come before the second largest of any.
    turns = pd.DataFrame({"turn": reasons.groupby(reasons).cumcount(), "order": reasons.map(reason_order)})
    flagged = turns.sort_values(["turn", "order"]).index
    drawn = rows.index[np.argsort(pd.util.hash_array(rows.index.to_numpy(object)), kind="stable")]
    top = rows["depth"].sort_values(kind="stable").index[:_TOP_OF_A_HIERARCHY] if "depth" in rows else ()
    ids = itertools.chain(top[:1], *itertools.zip_longest(flagged, largest, drawn, top))
    return [name for name in dict.fromkeys(ids) if name is not None]


def as_listed(rows: pd.DataFrame) -> list[str]:
    """By what is at stake."""
    return rows["size"].sort_values(ascending=False, kind="stable").index.tolist()


def within_budget(entries: Iterable[tuple[str, Any]], budget: int) -> dict[str, Any]:
    """The first entries, for as long as their JSON fits, and always at least one."""
    kept: dict[str, Any] = {}
    for name, entry in entries:
        budget -= len(as_json(entry).encode()) + 8
        if budget < 0 and kept:
            break
        kept[name] = entry
    return kept


def as_json(content: Any) -> str:
    """Safe inside a script element."""
    return json.dumps(content, separators=(",", ":"), ensure_ascii=False, allow_nan=False).replace("<", "\\u003c")


def rounded(value: Any, digits: int = 5) -> Any:
    """Short in JSON: None for what is missing, and no needless digits."""
    if isinstance(value, str) or value is None:
        return value
    if not np.isfinite(value):
        return None
    short = float(f"{value:.{digits}g}")
    return int(short) if short.is_integer() and abs(short) < 1e15 else short


def describe_selection(total: int, listed: int, drawn: int) -> str:
    if drawn == total:
        return ""
    what = f"All {total:,} series are listed" if listed == total else f"Of {total:,} series, {listed:,} are listed"
    return (
        f"{what}, and to keep this file small {drawn:,} have a chart. They were chosen in turn from three queues: "
        "the largest series with each reason for a look, the largest of all, and a random draw. "
        "In Python, chordcast.explain.plot_forecast draws any series of a forecast."
    )
