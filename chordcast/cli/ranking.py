"""A backtest's ranked table, as text."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd


def print_ranking(summary: "pd.DataFrame", levels: tuple[float, ...]) -> None:
    from chordcast.pipeline.options import label

    headings = {"method": "method", "mase": "MASE", "rmsse": "RMSSE", "smape": "sMAPE", "owa": "OWA", "bias": "bias"}
    for level in map(label, levels[-1:]):
        headings |= {f"msis-{level}": f"MSIS-{level}", f"coverage-{level}": f"cover-{level}"}
    headings |= {"crps": "CRPS", "skill_mase": "skill %", "mean_rank": "rank"}
    table = summary[list(headings)].rename(columns=headings)
    table[""] = ["*" if worse else "" for worse in summary["worse_than_best"]]
    click.echo(table.to_string(index=False, float_format="{:.3f}".format, na_rep="-"))
    click.echo(
        f"\nMeans over {summary['scored'].max():,} series-windows, best MASE first. Skill is MASE's gain over snaive."
        "\n* ranks significantly worse than the best (95%, multiple comparisons with the best)."
    )
    if undefined := summary["undefined"].max():
        click.echo(f"{undefined:,} series-windows have a score with a zero denominator, which its mean leaves out.")
