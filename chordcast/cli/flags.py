"""Flags that several commands share. A flag left out is None, so defaults live in the library alone."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click

from chordcast.data.options import ReadOptions
from chordcast.pipeline.options import declarations

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Command], Command]

MOST_USED, KNOWN, FILES, READING, RUNNING = "Most used", "What you know", "Files to write", "Reading", "Where it runs"
_SECTIONS = (MOST_USED, "Ordering", KNOWN, FILES, "Distribution", "Questions", "Method", READING, RUNNING)


class _Flag(click.Option):
    def __init__(self, *declared: Any, section: str, **settings: Any) -> None:
        super().__init__(*declared, **settings)
        self.section = section


class Sectioned(click.Command):
    """Its --help groups the flags, with the few that most people need first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [parameter for parameter in self.get_params(ctx) if isinstance(parameter, click.Option)]
        for section in _SECTIONS:
            flags = [flag for flag in options if getattr(flag, "section", RUNNING) == section]
            if records := [record for flag in flags if (record := flag.get_help_record(ctx))]:
                with formatter.section(section):
                    formatter.write_dl(records)


def option(name: str, section: str, **settings: Any) -> Decorator[Any]:
    return click.option(name, cls=_Flag, section=section, **settings)


def together(*decorators: Decorator[Any]) -> Decorator[Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def file_option(name: str, help_text: str, required: bool = False, section: str = FILES) -> Decorator[Any]:
    return option(name, section, metavar="FILE", help=help_text, required=required)


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def job_options(kind: str) -> Decorator[Any]:
    """The flags of the options that this kind of job takes, those for reading its input, and those for the queue."""
    declared = (
        option(
            flag_of(name),
            each.section,
            help=each.help,
            multiple=each.is_repeatable,
            **({"metavar": each.metavar, "type": int if each.metavar == "N" else str} if each.metavar else _SWITCH),
        )
        for name, each in declarations(kind).items()
        if each.section
    )
    return together(*declared, reading_options, _queue_options)


_SWITCH: dict[str, Any] = {"is_flag": True}
input_argument = click.argument("data", metavar="INPUT")
horizon_option = option("--horizon", MOST_USED, type=int, metavar="N", required=True, help="Steps to forecast.")
broker_option = click.option(
    "--broker", metavar="URL", envvar="CHORDCAST_BROKER", help="A Redis URL. Default: CHORDCAST_BROKER."
)
store_option = click.option(
    "--store", metavar="URL", help="A shared folder or a bucket for the jobs' data. Default: CHORDCAST_STORE."
)


def _reading_flags(*sections: str) -> Decorator[Any]:
    declared = [(each.name, each.metadata) for each in fields(ReadOptions) if each.metadata["section"] in sections]
    return together(
        *(option(flag_of(name), each["section"], metavar=each["metavar"], help=each["help"]) for name, each in declared)
    )


reading_options, plain_reading_options = _reading_flags(READING, KNOWN), _reading_flags(READING)

_queue_options = together(
    broker_option,
    store_option,
    click.option("--workers", type=click.IntRange(1), help="Processes to start without a broker. Default: the cores."),
    click.option("--detach", is_flag=True, help="Print the job's id and leave it running. Needs a broker."),
    click.option("--idempotency-key", metavar="KEY", help="Repeating the request with this key returns the first job."),
)
