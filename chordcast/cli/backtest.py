"""`chordcast backtest`."""

from typing import Any

import click

from chordcast.cli import delivery, flags
from chordcast.cli.running import run_job


@click.command()
@flags.input_argument
@flags.horizon_option
@click.option("--method", metavar="NAMES", help="Methods to compare with snaive, such as auto,ets. Default: auto.")
@click.option("--windows", type=int, help="Origins to forecast from. Default: 1.")
@click.option("--step", type=int, help="Periods between origins. Default: the horizon.")
@click.option("--mase-season", type=int, help="The season of MASE's scale and of Naive2. Default: the data's.")
@flags.pool_options
@flags.learner_options
@flags.distribution_options
@delivery.common_files
@delivery.backtest_files
@flags.reading_options
@flags.queue_options
def backtest(data: str, **given: Any) -> None:
    """Compare methods on the past.

    Prints a ranked table. --output saves every window's forecasts beside the actual values.
    """
    run_job("backtest", data, given)
