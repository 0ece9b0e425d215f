"""`chordcast train`."""

from typing import Any

import click

from chordcast.cli import flags
from chordcast.cli.running import run_job


@click.command(cls=flags.Sectioned)
@flags.input_argument
@flags.option(
    "--horizon",
    flags.MOST_USED,
    type=int,
    help="The most steps that the model will forecast. A reference set has its own.",
)
@flags.file_option("--output", "The model file to write.", section=flags.MOST_USED)
@flags.option("--method", "Method", metavar="NAME", help="auto (the default), fforma, fforms, fformpp or fuma.")
@flags.job_options("train")
def train(data: str, **given: Any) -> None:
    """Train a meta-learner, for `forecast --model`.

    INPUT is a table of series, or a .reference file that `reference` wrote.
    """
    run_job("train", data, given)
