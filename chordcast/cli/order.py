"""`chordcast order`."""

from typing import Any

import click

from chordcast.cli import delivery, flags
from chordcast.cli.forecast import method_option
from chordcast.cli.running import run_job


@click.command(cls=flags.Sectioned)
@flags.input_argument
@flags.option("--horizon", "Method", type=int, metavar="N", help="Steps to forecast. Default: as the items need.")
@delivery.file_options("order")
@method_option
@flags.job_options("order")
def order(data: str, **given: Any) -> None:
    """Say how much of each item to order today.

    INPUT is a table of sales, as for forecast. Each column of --items is also an option, which gives the default for
    all items. Times are in the periods of the input.
    """
    run_job("order", data, given)
