"""`chordcast features`."""

from typing import Any

import click

from chordcast.cli import delivery, flags
from chordcast.cli.running import run_job


@click.command(cls=flags.Sectioned)
@flags.input_argument
@delivery.file_options("features")
@flags.job_options("features")
def features(data: str, **given: Any) -> None:
    """Compute the 42 features of every series."""
    run_job("features", data, given)
