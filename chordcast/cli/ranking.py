"""A backtest's ranked table, as text that fits a terminal."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import pandas as pd

_WIDTH, _LONGEST_NAME = 80, 24


def print_ranking(summary: "pd.DataFrame", levels: tuple[float, ...]) -> None:
    from chordcast.pipeline.options import label

    columns = {"mase": ("MASE", "{:.3f}"), "skill_mase": ("vs snaive", "{:+.1f}%"), "smape": ("sMAPE", "{:.1f}")}
    columns |= {"bias": ("bias", "{:+.3f}")}
    columns |= {f"coverage-{level}": (f"in {level}%", "{:.1%}") for level in map(label, levels[-1:])}
    rows = summary.to_dict("records")
    table = [["method", *(heading for heading, _ in columns.values())]]
    table += [
        [row["method"][:_LONGEST_NAME], *(_number(row[name], form) for name, (_, form) in columns.items())]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for name, *numbers in table:
        click.echo("  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:])]))
    remarks = [f"Means over {summary['scored'].max():,} series-windows."]
    if undefined := summary["undefined"].max():
        remarks.append(f"{undefined:,} have a score with a zero denominator, which its mean leaves out.")
    remarks.append("--summary FILE saves every score.")
    click.echo("\n".join(["", textwrap.fill(verdict(rows), _WIDTH), textwrap.fill(" ".join(remarks), _WIDTH)]))


def _number(value: float, form: str) -> str:
    return "-" if not math.isfinite(value) else f"{value:.2g}" if abs(value) >= 1e5 else form.format(value)


def verdict(rows: list[dict[Any, Any]]) -> str:
    """One sentence on which method won. The rows are a summary's, best MASE first."""
    best, *others = rows
    if not math.isfinite(best["mase"]):
        return "No method can be ranked, since no series varies enough to scale its errors."
    if not others:
        return f"Only {best['method']} was run; name its rivals with --method."
    if best["mase"] == others[0]["mase"]:
        return f"{best['method']} and {others[0]['method']} tie."
    won = "snaive won: no method beat repeating the last season"
    if best["method"] != "snaive":
        gain = f", with {best['skill_mase']:.0f}% less error than snaive" if math.isfinite(best["skill_mase"]) else ""
        won = f"{best['method']} won{gain}"
    close = [row["method"] for row in others if not row["worse_than_best"]]
    if best["worse_than_best"]:
        return f"{won}, but only on average: {close[0]} does better on most series."
    if close:
        return f"{won}, though its lead over {' and '.join(close[:3])} could be chance."
    return f"{won}, and its lead is beyond chance (95%, by the series' ranks)."
