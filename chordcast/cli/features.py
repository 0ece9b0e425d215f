"""`chordcast features`."""

from typing import Any

import click

from chordcast.cli import delivery, flags
from chordcast.cli.running import run_job


@click.command()
@flags.input_argument
@delivery.output_option
@flags.file_option("--problems", "Write the series that have no row, and why.")
@delivery.escape_option
@flags.reading_options
@flags.queue_options
def features(data: str, **given: Any) -> None:
    """Compute the 42 features of every series."""
    run_job("features", data, given)
