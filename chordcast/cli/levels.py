"""Scores by level or by group, as text."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd


def print_levels(by_level: "pd.DataFrame", methods: list[str]) -> None:
    errors = by_level.pivot(index="level", columns="method", values="mase").loc[by_level["level"].unique(), methods]
    table = errors.rename_axis(index=None, columns="MASE by level")
    click.echo("\n" + table.to_string(float_format="{:.3f}".format, na_rep="-", line_width=80))


def print_groups(by_group: "pd.DataFrame") -> None:
    shares = {"wape": "{:.1%}".format, "mape": "{:.1%}".format, "bias_percent": "{:+.1f}%".format}
    click.echo("\n" + by_group[["group", "method", *shares]].to_string(index=False, formatters=shares, na_rep="-"))
