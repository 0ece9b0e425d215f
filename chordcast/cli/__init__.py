"""The `chordcast` command."""

import gc
import os
import sys
from importlib import import_module
from typing import Any

import click

from chordcast.data.remote.addresses import masked
from chordcast.errors import ChordcastError, InputError
from chordcast.version import VERSION

EXIT_FAILED, EXIT_BAD_INPUT = 1, 2
_COMMANDS = (
    "inspect",
    "forecast",
    "order",
    "backtest",
    "review",
    "train",
    "features",
    "reference",
    "generate",
    "simulate",
    "report",
    "jobs",
    "worker",
    "monitor",
    "doctor",
)


class _Commands(click.Group):
    """Each command lives in the module of its name, and is imported only when needed."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:  # It may repeat an address that the shell split at its spaces.
            said = error.format_message()
            if (safe := " ".join(map(masked, said.split(" ")))) == said:
                raise
            raise click.UsageError(safe, error.ctx) from None

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"chordcast.cli.{cmd_name}"), cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="chordcast")
def chordcast() -> None:
    """Forecasts and intervals for one to a million time series.

    Start with: chordcast forecast dataset:tourism-quarterly --horizon 8 --output forecasts.csv

    Exit codes: 0, every series has a forecast; 2, bad input or usage; 3, some series have none;
    4, a review is above its limit; 1, anything else.
    """


def main() -> None:
    # Parallel work happens in worker processes, so threads here would only slow the start.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        chordcast(prog_name="chordcast")
    except (ChordcastError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
    finally:
        gc.freeze()  # Python would else search every module for garbage on its way out.
