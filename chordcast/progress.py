"""A progress bar for a person who is watching: in a terminal or in a notebook. It goes when the work ends."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any, NamedTuple

TRAINING = "train"
PLAIN_LINE_SECONDS = 30.0
_NOTEBOOK_SECONDS = 0.25


class Step(NamedTuple):
    stage: str
    detail: str  # in words, such as "10/200 series"
    share: float

    @property
    def words(self) -> str:
        return f"{self.stage}: {self.detail}" if self.detail else self.stage


class Bar(NamedTuple):
    show: Callable[[Step], None]
    say: Callable[[str], None]  # a line that stays


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def stage_step(stage: str, number: int, stage_count: int, done: int, total: int, seconds_left: float | None) -> Step:
    name = f"{stage} ({number}/{stage_count})" if stage_count > 1 else stage
    left = "" if seconds_left is None else f", {duration(seconds_left)} left"
    detail = "preparing the model" if stage == TRAINING else f"{done:,}/{total:,} series{left}"
    return Step(name, detail, 1.0 if stage == TRAINING else done / max(total, 1))


def is_watched() -> bool:
    return _in_notebook() or _in_terminal()


@contextmanager
def progress_bar() -> Iterator[Bar]:
    """Where there is neither a terminal nor a notebook, it writes sparse plain lines to standard error."""
    with (_in_a_cell if _in_notebook() else _on_a_terminal if _in_terminal() else _as_lines)() as bar:
        yield bar


def _in_terminal() -> bool:
    return bool(sys.stderr) and sys.stderr.isatty()


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def _as_lines() -> Iterator[Bar]:
    stage, printed = "", 0.0

    def show(step: Step) -> None:
        nonlocal stage, printed
        if step.stage != stage or time.monotonic() - printed > PLAIN_LINE_SECONDS:
            _say(step.words)
            stage, printed = step.stage, time.monotonic()

    yield Bar(show, _say)


@contextmanager
def _on_a_terminal() -> Iterator[Bar]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TextColumn("{task.fields[count]}")
    settings: dict[str, Any] = {"console": Console(stderr=True), "transient": True, "redirect_stdout": False}
    with Progress(*columns, TimeElapsedColumn(), **settings) as progress:
        task = progress.add_task("starting", total=1, count="")

        def show(step: Step) -> None:
            # Short of full, which would stop the spinner and the clock between stages.
            progress.update(task, description=step.stage, completed=min(step.share, 0.999), count=step.detail)

        yield Bar(show, lambda line: progress.console.print(line, markup=False, highlight=False))


@contextmanager
def _in_a_cell() -> Iterator[Bar]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import display

    place, stage, shown = display({"text/plain": ""}, raw=True, display_id=True), "", 0.0

    def show(step: Step) -> None:
        nonlocal stage, shown
        if step.stage != stage or time.monotonic() - shown > _NOTEBOOK_SECONDS:
            markup = f'<progress value="{step.share:.3f}"></progress> {escape(step.words)}'
            place.update({"text/html": markup, "text/plain": step.words}, raw=True)
            stage, shown = step.stage, time.monotonic()

    try:
        yield Bar(show, _say)
    finally:
        place.update({"text/html": "", "text/plain": ""}, raw=True)
