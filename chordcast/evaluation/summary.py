"""A backtest's ranked table, accumulated from its scores chunk by chunk."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from chordcast.evaluation import scores, shares
from chordcast.evaluation.ranks import rank_margin, ranks, worse_than_best

if TYPE_CHECKING:
    import pandas as pd

BASELINE = "snaive"
_KEYS = ["unique_id", "level", "cutoff", "window", "method"]


def summarise(chunks: Iterable["pd.DataFrame"], methods: Sequence[str]) -> "pd.DataFrame":
    """One row a method, best MASE first. Each chunk holds all the windows of its series."""
    import pandas as pd

    sums, counts, undefined = pd.DataFrame(), pd.DataFrame(), pd.Series(0, index=methods)
    rank_sums, ranked = np.zeros(len(methods)), 0
    for chunk in chunks:
        values = chunk.drop(columns=[*_KEYS, *shares.NAMES], errors="ignore").astype(float)
        grouped = values.groupby(chunk["method"])
        sums, counts = grouped.sum().add(sums, fill_value=0), grouped.count().add(counts, fill_value=0)
        undefined = undefined.add(values.isna().any(axis=1).groupby(chunk["method"]).sum(), fill_value=0)
        # A series' windows aren't independent, so the test ranks each series once.
        by_series = values["mase"].groupby([chunk["unique_id"], chunk["method"]]).mean().unstack()
        complete = by_series.reindex(columns=methods).dropna().to_numpy()
        rank_sums, ranked = rank_sums + ranks(complete).sum(axis=0), ranked + len(complete)

    table = (sums[values.columns] / counts.replace(0, np.nan)).reindex(index=methods, columns=values.columns)
    naive2_smape, naive2_mase = table.pop("naive2_smape").iloc[0], table.pop("naive2_mase").iloc[0]
    table.insert(0, "owa", scores.owa(table["smape"], table["mase"], naive2_smape, naive2_mase))
    for name in [name for name in table.columns if name.startswith("coverage-")]:
        level = name.removeprefix("coverage-")
        table.insert(table.columns.get_loc(name) + 1, f"acd-{level}", (table[name] - float(level) / 100).abs())
    for name in ("mase", "scaled_crps"):
        table[f"skill_{name}"] = scores.skill(table[name], table.loc[BASELINE, name])
    table["mean_rank"] = scores.ratio(rank_sums, ranked)
    table["rank_margin"] = margin = rank_margin(len(methods), ranked)
    table["worse_than_best"] = worse_than_best(table["mean_rank"].to_numpy(), margin)
    table["scored"] = counts["crps"].astype(int)
    table["undefined"] = undefined.astype(int)
    return table.sort_values(["mase", "crps"], kind="stable").rename_axis("method").reset_index()
