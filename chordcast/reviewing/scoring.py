"""Error, bias, coverage and the gain over seasonal naive, for any grouping of the forecasts that have an actual."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chordcast.arrays import FloatArray
from chordcast.evaluation.scores import covered, ratio
from chordcast.reviewing.forecast_table import FORECAST

_LATER = ["mape", "bias_percent"]


def scores(rows: pd.DataFrame, by: ArrayLike, levels: Sequence[str] = (), column: str = FORECAST) -> pd.DataFrame:
    """One row for each value of `by`. `rows` has `y`, `snaive` and `scale` beside the forecasts."""
    error = rows[column] - rows["y"]
    terms = {"error": error, "miss": error.abs(), "size": rows["y"].abs().where(error.notna())}
    terms["share"] = ratio(terms["miss"], terms["size"])
    terms["scaled"] = terms["miss"] / rows["scale"]
    for level in levels:
        lower, upper = rows[f"lo-{level}"].to_numpy(), rows[f"hi-{level}"].to_numpy()
        terms[level] = np.where(np.isnan(lower + upper), np.nan, covered(rows["y"].to_numpy(), lower, upper))
    means = (groups := pd.DataFrame(terms).groupby(np.asarray(by))).mean()
    relative = relative_error(rows, by, column, "snaive")
    table = {
        "points": groups["error"].count(),
        "mae": means["miss"],
        "wape": ratio(means["miss"], means["size"]),
        "bias": ratio(means["error"], means["size"]),
        "mase": means["scaled"],
        "relative_error": relative,
        "gain": 1 - relative,
    }
    table |= {f"coverage-{level}": means[level] for level in levels}
    return pd.DataFrame(table | {"mape": means["share"], "bias_percent": 100 * table["bias"]}, index=means.index)


def relative_error(rows: pd.DataFrame, by: ArrayLike, column: str, baseline: str) -> FloatArray:
    """The ratio of two forecasts' MASE, on the points that both have. Where no series has a scale, of their MAE."""
    misses = rows[[column, baseline]].sub(rows["y"], axis=0).abs().set_axis(["own", "other"], axis=1)
    misses = misses.where(misses.notna().all(axis=1))
    plain, scaled = (table.groupby(np.asarray(by)).mean() for table in (misses, misses.div(rows["scale"], axis=0)))
    means = scaled.fillna(plain)
    return np.where(means["own"] == means["other"], 1.0, means["own"] / means["other"])


def overall(rows: pd.DataFrame, levels: Sequence[str], others: dict[str, str]) -> pd.DataFrame:
    """One row for the forecasts, and one for each of `others`, which maps names to columns."""
    parts = []
    for name, column in ({FORECAST: FORECAST} | others).items():
        if len(known := rows[rows[column].notna()]):
            whole = np.zeros(len(known))
            part = scores(known, whole, levels if column == FORECAST else (), column)
            part.insert(0, "series", known["series"].nunique())
            part.insert(0, "method", name)
            parts.append(part.assign(versus_forecast=relative_error(known, whole, column, FORECAST)))
    return in_released_order(pd.concat(parts, ignore_index=True))


def in_released_order(table: pd.DataFrame) -> pd.DataFrame:
    """New columns go after the old ones."""
    return table[[*table.columns.drop(_LATER), *_LATER]]
