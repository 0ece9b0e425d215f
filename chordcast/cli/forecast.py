"""`chordcast forecast`."""

from typing import Any

import click

from chordcast.cli import delivery, flags
from chordcast.cli.running import run_job
from chordcast.errors import OptionError

_QUESTIONS = ("total_quantiles", "max_quantiles", "exceed", "service_level")
method_option = flags.option(
    "--method",
    "Method",
    metavar="NAME",
    help="auto (the default), fforma, fforms, fformpp, fuma, mean, median, ensemble, combination, or a pool member.",
)


@click.command(cls=flags.Sectioned)
@flags.input_argument
@flags.horizon_option
@delivery.file_options("forecast")
@method_option
@flags.job_options("forecast")
def forecast(data: str, **given: Any) -> None:
    """Forecast every series in a table.

    INPUT is a file, a folder of Parquet files, - for standard input, or a bundled collection such as
    dataset:tourism-quarterly.
    """
    if given["answers"] and not any(given[name] for name in _QUESTIONS):
        raise OptionError(
            "--answers needs a question: --total-quantiles, --max-quantiles, --exceed or --service-level."
        )
    run_job("forecast", data, given)
