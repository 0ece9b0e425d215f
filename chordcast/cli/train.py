"""`chordcast train`."""

from typing import Any

import click

from chordcast.cli import flags
from chordcast.cli.running import run_job


@click.command()
@flags.input_argument
@click.option("--horizon", type=int, help="The most steps that the model will forecast. A reference set has its own.")
@click.option("--method", metavar="NAME", help="auto (the default), fforma, fforms, fformpp or fuma.")
@flags.file_option("--output", "The model file to write.")
@flags.pool_options
@flags.learner_options
@flags.reading_options
@flags.queue_options
def train(data: str, **given: Any) -> None:
    """Train a meta-learner, for `forecast --model`.

    INPUT is a table of series, or a .reference file that `reference` wrote.
    """
    run_job("train", data, given)
