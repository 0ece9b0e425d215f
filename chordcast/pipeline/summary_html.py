"""What a notebook shows of an outcome."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def summary_html(kind: str, headline: str, table: "pd.DataFrame", points: Sequence[str], notes: Sequence[str]) -> str:
    """The `points` are in view, and the `notes` folded away."""
    shown = table.to_html(index=False, float_format=_number, na_rep="", max_cols=12)
    folded = f"<details><summary>What was read and done</summary>{_list(notes)}</details>" if notes else ""
    # The classes keep MathJax from reading a dollar sign in an id as a formula.
    start = f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{kind}</b>: {escape(headline)}</p>'
    return f"{start}{_list(points)}{shown}{folded}</div>"


def _list(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>" if lines else ""


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
