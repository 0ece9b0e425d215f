"""`chordcast inspect`."""

from typing import Any

import click

from chordcast.cli import flags


@click.command(cls=flags.Sectioned)
@flags.input_argument
@flags.reading_options
def inspect(data: str, **given: Any) -> None:
    """Show how a table is read, and the command to forecast it.

    Prints its columns, frequency, span, series, gaps, first rows and possible drivers. Nothing is forecast.
    """
    from chordcast.data.inspection import inspect as inspected

    click.echo(inspected(data, **given))
