"""`chordcast backtest`."""

from typing import Any

import click

from chordcast.cli import delivery, flags
from chordcast.cli.running import run_job


@click.command(cls=flags.Sectioned)
@flags.input_argument
@flags.horizon_option
@flags.option(
    "--method",
    flags.MOST_USED,
    metavar="NAMES",
    help="Methods to compare with snaive, such as auto,ets. Default: auto.",
)
@delivery.file_options("backtest")
@flags.job_options("backtest")
def backtest(data: str, **given: Any) -> None:
    """Compare methods on the past.

    Prints a ranked table. --output saves every window's forecasts beside the actual values.
    """
    run_job("backtest", data, given)
