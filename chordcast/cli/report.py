"""`chordcast report`."""

import click

from chordcast.cli import flags
from chordcast.cli.delivery import delivering
from chordcast.data.remote.stores import fetched


@click.command()
@click.argument("model", metavar="MODEL")
@flags.file_option("--output", "The .html file to write.", required=True)
def report(model: str, output: str) -> None:
    """Write an HTML report on what a model has learned."""
    from chordcast.data.writing import check_destination
    from chordcast.explain import write_report
    from chordcast.learners.model import load_model

    check_destination(output, [model])
    with fetched(model) as path, delivering() as outputs, outputs.file(output) as local:
        write_report(load_model(path), local)
