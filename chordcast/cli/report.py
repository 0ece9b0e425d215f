"""`chordcast report`."""

import click

from chordcast.cli import flags
from chordcast.cli.delivery import say


@click.command()
@click.argument("model", metavar="MODEL")
@flags.file_option("--output", "The .html file to write.", required=True)
def report(model: str, output: str) -> None:
    """Write an HTML report on what a model has learned."""
    from chordcast.data.writing import check_destination
    from chordcast.explain import write_report
    from chordcast.learners.model import load_model

    check_destination(output, [model])
    write_report(load_model(model), output)
    say(f"Wrote {output}.")
