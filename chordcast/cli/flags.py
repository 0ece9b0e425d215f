"""Flags that several commands share. A flag left out is None, so defaults live in the library alone."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click

from chordcast.data.options import ReadOptions

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Command], Command]


def together(*decorators: Decorator[Any]) -> Decorator[Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def file_option(name: str, help_text: str, required: bool = False) -> Decorator[Any]:
    return click.option(name, metavar="FILE", help=help_text, required=required)


input_argument = click.argument("data", metavar="INPUT")
horizon_option = click.option("--horizon", type=int, required=True, help="Steps to forecast.")
seed_option = click.option("--seed", type=int, help="Seeds all that is random. Default: 0.")
broker_option = click.option(
    "--broker", metavar="URL", envvar="CHORDCAST_BROKER", help="A Redis URL. Default: CHORDCAST_BROKER."
)

pool_options = together(
    click.option("--pool", metavar="NAMES", help="Members to combine, such as ets,arima,theta. Default: the method's."),
    click.option("--level", metavar="PERCENTS", help="Levels of the intervals. Default: 80,95."),
    seed_option,
)

learner_options = together(
    click.option("--preset", metavar="fast|balanced|best", help="How hard auto works. Default: balanced."),
    click.option("--settings", metavar="KEY=VALUE,...", help="A meta-learner's own settings, such as combine=best."),
)

distribution_options = together(
    click.option("--quantiles", metavar="PROBABILITIES", help="Quantiles to add, such as 0.1,0.5,0.9."),
    click.option("--allow-negative", is_flag=True, help="Let a history that is never negative go below zero."),
    click.option("--paths", type=int, help="Sample paths a series, wherever paths are used. Default: 1000."),
    click.option("--innovations", metavar="normal|bootstrap", help="What drives sample paths. Default: normal."),
)

reading_options = together(
    *(
        click.option(
            f"--{option.name.replace('_', '-')}",
            metavar="|".join(option.metadata["choices"] or ["TEXT"]),
            help=option.metadata["help"] + (f" Default: {option.default}." if option.default else ""),
        )
        for option in fields(ReadOptions)
    )
)

queue_options = together(
    broker_option,
    click.option("--workers", type=click.IntRange(1), help="Processes to start without a broker. Default: the cores."),
    click.option("--detach", is_flag=True, help="Print the job's id and leave it running. Needs a broker."),
    click.option("--idempotency-key", metavar="KEY", help="Submitting again with this key returns the first job."),
    click.option("--chunk-size", type=int, help="Series a task. Default: about two seconds' worth."),
)
