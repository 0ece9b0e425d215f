"""`chordcast forecast`."""

from typing import Any

import click

from chordcast.cli import delivery, flags
from chordcast.cli.running import run_job
from chordcast.errors import OptionError

_QUESTIONS = ("total_quantiles", "max_quantiles", "exceed", "service_level")


@click.command()
@flags.input_argument
@flags.horizon_option
@click.option(
    "--method",
    metavar="NAME",
    help="auto (the default), fforma, fforms, fformpp, fuma, mean, median, ensemble, combination, or a pool member.",
)
@flags.file_option("--model", "Apply a model that `train` wrote, instead of learning from the input.")
@flags.pool_options
@flags.learner_options
@flags.distribution_options
@click.option("--total-quantiles", metavar="PROBABILITIES", help="Ask for quantiles of the horizon's total.")
@click.option("--max-quantiles", metavar="PROBABILITIES", help="Ask for quantiles of the horizon's highest value.")
@click.option("--exceed", metavar="VALUES", help="Ask for the chance that the total, and any step, exceeds a value.")
@click.option("--service-level", metavar="PERCENTS", help="Ask for the stock that covers the horizon this surely.")
@delivery.common_files
@delivery.forecast_files
@flags.reading_options
@flags.queue_options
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
