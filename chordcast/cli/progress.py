"""A job's progress on standard error: a bar on a terminal, and sparse plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from chordcast.cli.delivery import say

if TYPE_CHECKING:
    from chordcast.job import Job
    from chordcast.tasks.status import JobStatus

PLAIN_LINE_SECONDS = 30.0


def follow(job: "Job[Any]") -> None:
    """Return when the job ends."""
    from chordcast.job import with_new_warnings

    try:
        (_draw_bar if sys.stderr.isatty() else _print_lines)(with_new_warnings(job.watch()))
    except KeyboardInterrupt:
        if job.outlives_client:
            say(f"\nJob {job.id} goes on. `chordcast jobs result {job.id}` fetches it, and `jobs cancel` stops it.")
        raise


def _print_lines(updates: Iterator[tuple["JobStatus", list[str]]]) -> None:
    stage, printed = 0, 0.0
    for status, warnings in updates:
        for warning in warnings:
            say(warning)
        if not status.ended and (status.stage_number != stage or time.monotonic() - printed > PLAIN_LINE_SECONDS):
            say(status.summary())
            stage, printed = status.stage_number, time.monotonic()
    _conclude(status)


def _draw_bar(updates: Iterator[tuple["JobStatus", list[str]]]) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TextColumn("{task.fields[count]}")
    with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task("starting", total=1, count="")
        for status, warnings in updates:
            for warning in warnings:
                progress.console.print(warning, markup=False, highlight=False)
            # Short of full, which would stop the spinner and the clock between stages.
            share = min(status.series_done / max(status.series_total, 1), 0.999)
            stage, _, count = status.summary().partition(": ")
            progress.update(bar, description=stage, completed=share, count=count)
    _conclude(status)


def _conclude(status: "JobStatus") -> None:
    from chordcast.tasks.status import duration

    if status.state == "finished":
        say(f"Finished {status.series_total:,} series in {duration(status.seconds_elapsed)}.")
