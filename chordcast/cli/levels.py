"""A hierarchy's backtest, level by level, as text."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd


def print_levels(by_level: "pd.DataFrame", methods: list[str]) -> None:
    errors = by_level.pivot(index="level", columns="method", values="mase").loc[by_level["level"].unique(), methods]
    table = errors.rename_axis(index=None, columns="MASE by level")
    click.echo("\n" + table.to_string(float_format="{:.3f}".format, na_rep="-", line_width=80))
