"""The report's account of a backtest: a verdict in words, the ranked table, and its plots."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from chordcast.data.faults import counted
from chordcast.evaluation.summary import BASELINE
from chordcast.explain.plots.backtests import plot_coverage, plot_errors, plot_ranks
from chordcast.explain.report.figures import Picture, Table, picture
from chordcast.pipeline.options import label
from chordcast.pipeline.results import Backtest


@dataclass(frozen=True)
class Accuracy:
    sentences: list[str]
    table: Table
    pictures: list[Picture]


def describe_accuracy(backtest: Backtest, method: str | None = None) -> Accuracy:
    """The verdict is on `method` if the backtest tried it, and else on the best."""
    summary, options = backtest.summary, backtest.output.spec.options
    levels, height = [label(level) for level in options.level], 1.7 + 0.35 * len(summary)
    pictures = [
        picture(
            "Error by step",
            "Mean scaled error (MASE) at each step ahead. Lower is better.",
            partial(plot_errors, backtest),
        ),
        picture(
            "Is the difference real?",
            "Each series ranks the methods. A bar that misses the grey band is worse than the best beyond chance.",
            partial(plot_ranks, backtest),
            height,
        ),
    ]
    if levels:
        caption = "A mark left of its dashed line means intervals that are too narrow; right of it, too wide."
        pictures.append(picture("Do the intervals hold?", caption, partial(plot_coverage, backtest), height))
    windows = f"{counted(options.windows, 'past window')} of {counted(options.horizon, 'period')}"
    sentences = [
        f"Each method forecast {windows} that it hadn't seen.",
        *_verdict(summary.set_index("method"), method, levels),
    ]
    return Accuracy(sentences, _ranked_table(summary, levels), pictures)


def _verdict(summary: pd.DataFrame, method: str | None, levels: list[str]) -> list[str]:
    best = summary.index[0]
    judged = method if method in summary.index else best
    row, sentences = summary.loc[judged], []
    if method is not None and method != judged:
        sentences.append(f"The backtest didn't try {method}, which made these forecasts.")
    if np.isfinite(row["skill_mase"]) and judged != BASELINE:
        change = f"{abs(row['skill_mase']):.0f}% {'smaller' if row['skill_mase'] >= 0 else 'larger'}"
        standing = "was the most accurate: its errors" if judged == best else f"was behind {best}. Its errors"
        sentences.append(
            f"{judged} {standing} were {change} than those of repeating the last season or value ({BASELINE})."
        )
    elif np.isfinite(row["mase"]) and judged == best:
        sentences.append(f"Nothing tried beat repeating the last season or value ({BASELINE}).")
    ties = [name for name in summary.index[~summary["worse_than_best"]] if name != judged]
    if ties and not row["worse_than_best"]:
        sentences.append(f"Ranked series by series, it can't be told apart from {', '.join(ties)}.")
    if levels:
        held = [f"{level}% intervals held {row[f'coverage-{level}']:.0%}" for level in levels]
        sentences.append(f"Its {' and its '.join(held)} of the actual values.")
    return sentences


def _ranked_table(summary: pd.DataFrame, levels: list[str]) -> Table:
    columns = {
        "mase": ("MASE", "{:.3f}"),
        "skill_mase": (f"Gain on {BASELINE}", "{:+.1f}%"),
        **{f"coverage-{level}": (f"Inside {level}%", "{:.1%}") for level in levels},
        "smape": ("sMAPE", "{:.2f}"),
        "bias": ("Bias", "{:+.2f}"),
        "scaled_crps": ("Scaled CRPS", "{:.3f}"),
    }
    rows = [
        [
            row["method"],
            *(pattern.format(row[name]) if np.isfinite(row[name]) else "–" for name, (_, pattern) in columns.items()),
        ]
        for _, row in summary.iterrows()
    ]
    caption = (
        "MASE and bias are in units of the series' usual change: MASE is the size of the errors, and a positive bias "
        "means forecasts that were too high. CRPS scores the whole distribution. Lower is better."
    )
    return Table(caption, ["Method", *(title for title, _ in columns.values())], rows)
