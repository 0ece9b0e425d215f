"""Accuracy and coverage on five Australian hierarchies, at three origins a horizon apart.

    python -m scripts.benchmarks.hierarchies LABEL [NAME ...] [--reconcile auto] [--unreconciled]

The tables come from CHORDCAST_BENCHMARK_DATA's neighbour `field/hierarchies`. Results are cached under the label. With
--unreconciled the levels are summed here and forecast as plain series, which any release can do.
"""

import argparse
import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import chordcast
from scripts.benchmarks.cache import CACHE
from scripts.benchmarks.datasets import DATA

# The hierarchy, the season and the horizon.
SETS = {
    "tourism_quarterly": ("state/region*purpose", 4, 8),
    "tourism_monthly": ("state/zone/region*purpose", 12, 12),
    "pbs": ("atc1/atc2*concession*type", 12, 12),
    "prison": ("state*gender*legal", 4, 8),
    "labour": ("state*gender*status", 12, 12),
}


def _levels(hierarchy: str) -> Iterator[list[str]]:
    chains = [chain.split("/") for chain in hierarchy.split("*")]
    for depths in itertools.product(*(range(len(chain) + 1) for chain in chains)):
        yield [key for chain, depth in zip(chains, depths, strict=True) for key in chain[:depth]]


def _names(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    return table.reindex(columns=keys).fillna("").astype(str).agg("|".join, axis=1)


def every_level(bottom: pd.DataFrame, hierarchy: str) -> pd.DataFrame:
    """`unique_id, ds, y, depth, level`, where depth is top, middle or bottom."""
    keys, parts = max(_levels(hierarchy), key=len), []
    for kept in _levels(hierarchy):
        sums = bottom.groupby([*kept, "ds"], as_index=False)["y"].sum()
        depth = "top" if not kept else "bottom" if kept == keys else "middle"
        parts.append(sums[["ds", "y"]].assign(unique_id=_names(sums, keys), depth=depth, level="*".join(kept)))
    return pd.concat(parts, ignore_index=True)


def score(name: str, back: int, is_plain: bool, **options: Any) -> dict[str, float]:
    """Of the window that starts `back` horizons before the end."""
    hierarchy, season, horizon = SETS[name]
    bottom = pd.read_parquet(DATA.parent / "field" / "hierarchies" / f"{name}.parquet")
    whole, first = every_level(bottom, hierarchy), np.sort(bottom["ds"].unique())[-back * horizon]
    past = whole[whole["ds"] < first]
    if is_plain:
        found = chordcast.forecast(past[["unique_id", "ds", "y"]], horizon).forecasts
    else:
        found = chordcast.forecast(bottom[bottom["ds"] < first], horizon, hierarchy=hierarchy, **options).forecasts
        found = found.drop(columns="level").assign(unique_id=_names(found, max(_levels(hierarchy), key=len)))
    rows = whole.merge(found.astype({"ds": whole["ds"].dtype}), on=["unique_id", "ds"])
    by_series = ((rows["y"] - rows["forecast"]) ** 2).groupby([rows["level"], rows["unique_id"]]).mean() ** 0.5
    scales = (past.groupby("unique_id")["y"].diff(season) ** 2).groupby(past["unique_id"]).mean() ** 0.5
    rmsse = by_series.div(scales[scales > 0], level="unique_id").dropna().groupby("level").mean().mean()
    covered = rows["y"].between(rows["forecast-lo-80"], rows["forecast-hi-80"]).groupby(rows["depth"]).mean()
    return {"rmsse": rmsse, "rmse": by_series.mean(), **covered}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("label")
    parser.add_argument("names", nargs="*", default=list(SETS))
    parser.add_argument("--reconcile", default="auto")
    parser.add_argument("--unreconciled", action="store_true")
    given, rows = parser.parse_args(), {}
    for name, back in itertools.product(given.names, (3, 2, 1)):
        path = CACHE / "hierarchies" / given.label / f"{name}-{back}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(score(name, back, given.unreconciled, reconcile=given.reconcile)))
        rows[name, back] = json.loads(path.read_text())
    table = pd.DataFrame(rows).T.rename_axis(["set", "horizons before the end"])
    print(table.round(3).to_string(), table.groupby("set", sort=False).mean().round(4).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
