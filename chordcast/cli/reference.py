"""`chordcast reference`."""

from typing import Any

import click

from chordcast.cli import flags
from chordcast.cli.delivery import Destinations, delivering
from chordcast.cli.running import run_job
from chordcast.errors import OptionError


@click.command(cls=flags.Sectioned)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@flags.option("--horizon", flags.MOST_USED, type=int, help="Points to hold out of each series.")
@flags.file_option("--output", "The .reference file to write.", section=flags.MOST_USED)
@flags.job_options("reference")
def reference(inputs: tuple[str, ...], **given: Any) -> None:
    """Build or merge reference sets, for `train`.

    Given a table, this saves its features and the pool's holdout forecasts. Given .reference files, it merges them.
    """
    from chordcast.pipeline.submission import REFERENCE_SUFFIX
    from chordcast.reference.reference_set import load_reference

    output = given["output"]
    if output and not output.endswith(REFERENCE_SUFFIX):
        raise OptionError(f"A reference set's name ends in {REFERENCE_SUFFIX}, which is how `train` knows it.")
    if all(path.endswith(REFERENCE_SUFFIX) for path in inputs):
        Destinations(output).check("reference", inputs)
        first, *others = map(load_reference, inputs)
        merged = first.merge(*others)
        with delivering() as outputs, outputs.file(output) as local:
            outputs.notes.append(f"Made {repr(merged).strip('<>')}.")
            merged.save(local)
    elif len(inputs) == 1:
        run_job("reference", inputs[0], given)
    else:
        raise OptionError("Give one table, or only .reference files. Build a set from each table, then merge the sets.")
