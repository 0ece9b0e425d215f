"""What the report shows of roll-ups, overrides, lifecycles and stock levels."""

import numpy as np
import pandas as pd

from chordcast.data.collection import Collection
from chordcast.data.source import SourceInfo
from chordcast.explain.plots.forecasts import levels_in
from chordcast.explain.report.figures import Table
from chordcast.explain.report.words import amount
from chordcast.pipeline.options import label
from chordcast.pipeline.planned import OVERRIDES_ARTIFACT
from chordcast.pipeline.results import Result
from chordcast.planning.inheriting import ON_SALE
from chordcast.planning.overrides import Overrides

_MOST_OVERRIDES = 200


def rollup_table(rows: pd.DataFrame, series_count: int = 1) -> Table:
    """Of one series, or of the sums over several, which have no bounds."""
    columns = {"actual": "So far", "forecast": "Expected"}
    for level in levels_in(rows, "forecast")[-1:] if series_count == 1 else ():
        columns |= {f"forecast-lo-{level}": f"Low {level}%", f"forecast-hi-{level}": f"High {level}%"}
    columns |= {"value": "Value"} if "value" in rows else {}
    cells = []
    for row in rows.to_dict("records"):
        name = str(row["ds"].to_period(row["period"][0].upper())) + " (part)" * (row["covered"] < series_count - 1e-9)
        cells.append([name, *(amount(row[key]) if np.isfinite(row[key]) else "–" for key in columns)])
    return Table("Expected totals, which include what has been sold so far.", ["Period", *columns.values()], cells)


def overrides_table(result: Result) -> Table | None:
    if OVERRIDES_ARTIFACT not in result.output.spec.given:
        return None
    rows = Overrides.from_bytes(result.output.artifact(OVERRIDES_ARTIFACT) or b"").rows
    sizes = (f"{row['percent']:+g}%" if "percent" in row else f"{amount(row['value'])} in the horizon" for row in rows)
    cells = [[row["what"], row["when"], size, row["note"]] for row, size in zip(rows, sizes, strict=True)]
    more = f" These are the first {_MOST_OVERRIDES} of {len(rows):,}." * (len(rows) > _MOST_OVERRIDES)
    caption = f"A chart shows the forecast before any override as a dotted line.{more}"
    return Table(caption, ["Series", "Dates", "Override", "Note"], cells[:_MOST_OVERRIDES])


def lifecycle_sentences(alone: Collection, info: SourceInfo, unit: str) -> list[str]:
    if (place := info.place_of(ON_SALE)) is None or not alone.horizon:
        return []
    on_sale, inherited = alone.covariates(0)[:, place : place + 2].T
    ahead, said = np.flatnonzero(on_sale[-alone.horizon :] != 0), []
    if not len(ahead):
        said.append("It isn't on sale in these periods, so its forecast is zero.")
    elif len(ahead) < alone.horizon:
        said.append(f"It is on sale only from {unit} {ahead[0] + 1} to {unit} {ahead[-1] + 1} of the forecast.")
    return said + ["Its forecast rests on the history that it inherited, which is dotted."] * bool(
        np.isfinite(inherited).any()
    )


def stock_sentences(answers: pd.DataFrame | None, levels: tuple[float, ...]) -> list[str]:
    return [
        f"A stock of {amount(answers[f'stock-{level}'].iloc[0])} covers all of it with a chance of {level}%."
        for level in map(label, levels)
        if answers is not None
    ]
