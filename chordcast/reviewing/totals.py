"""A total is scored only in the periods for which the actuals have all its parts."""

import numpy as np
import pandas as pd

from chordcast.data.faults import counted, listed
from chordcast.data.side.matching import split_id
from chordcast.hierarchy.structure import Structure
from chordcast.reviewing.forecast_table import FORECAST
from chordcast.reviewing.matching import Matcher


def without_partial_totals(
    rows: pd.DataFrame, matcher: Matcher, structure: Structure
) -> tuple[pd.DataFrame, list[str]]:
    """With no actual for a total where a part has a forecast other than zero but no actual. And notes."""
    keys = {code: structure.keys_in(row) for code, row in matcher.attributes.items()}
    totals = {own: code for code, own in keys.items() if None in own}
    lacking = rows.loc[rows["y"].isna() & (rows[FORECAST] != 0), ["series", "night", "stamp"]]
    pairs = []
    for code in lacking["series"].unique().tolist():
        own = keys.get(code) or _keys_in_id(matcher.ids[code], structure)
        if len(own) == len(structure.keys) and None not in own:
            above = (
                tuple(key if kept else None for key, kept in zip(own, has, strict=True)) for has in structure.levels
            )
            pairs += [(code, totals[each]) for each in above if each in totals]
    if not pairs:
        return rows, []
    partial = lacking.merge(pd.DataFrame(pairs, columns=["series", "total"]))
    places = pd.MultiIndex.from_frame(rows[["series", "night", "stamp"]])
    is_partial = places.isin(pd.MultiIndex.from_frame(partial[["total", "night", "stamp"]])) & rows["y"].notna()
    names = [matcher.ids[code] for code in rows.loc[is_partial, "series"].unique()]
    note = (
        f"Left out {counted(int(is_partial.sum()), 'forecast')} of totals ({listed(names, 4)}), since the actuals lack "
        "one of their parts then. If a missing row means zero, give --missing zero."
    )
    return rows.assign(y=np.where(is_partial, np.nan, rows["y"])), [note] * bool(names)


def _keys_in_id(series_id: str, structure: Structure) -> tuple[str | None, ...]:
    series_id = series_id.removeprefix("'")
    return tuple(split_id(series_id)) if len(structure.keys) > 1 else (series_id,)
