"""A few series are forecast in the command's own process, sooner than a server and its workers could start."""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chordcast.cli.delivery import say
from chordcast.progress import duration, progress_bar
from chordcast.warmup import announcing_compilation

if TYPE_CHECKING:
    from chordcast.pipeline.stage import JobOutput

_MOST_BYTES, _MOST_SERIES = 500_000, 20
# These may bring in other people's members, which only a worker can stop when they hang or crash.
_NEED_WORKERS = ("pool", "method", "model", "idempotency_key")
# Imports and the compiler make a great many objects that stay, and searching them for garbage again and again is slow.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run_if_small(kind: str, data: str, options: dict[str, Any]) -> "JobOutput | None":
    if kind not in ("forecast", "order", "backtest") or any(map(options.get, _NEED_WORKERS)) or not _is_small(data):
        return None
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from chordcast.pipeline.local import run
    from chordcast.pipeline.submission import prepare

    with prepare(kind, data, **options) as submission:
        spec, started = submission.spec, time.monotonic()
        if spec.info.series_count > _MOST_SERIES:
            return None
        for note in (*spec.info.notes, *spec.notes):
            say(note)
        with progress_bar() as bar, announcing_compilation(bar.say), _without_sklearn():
            output = run(submission, bar.show)
    say(f"Finished {spec.info.series_count:,} series in {duration(time.monotonic() - started)}.")
    return output


@contextmanager
def _without_sklearn() -> Iterator[None]:
    """Where it can, XGBoost imports scikit-learn, which takes longer than growing the trees. `auto` uses none of it."""
    if "sklearn" in sys.modules:
        yield
        return
    sys.modules["sklearn"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["sklearn"]


def _is_small(data: str) -> bool:
    try:
        return Path(data).is_file() and Path(data).stat().st_size <= _MOST_BYTES
    except (OSError, ValueError):  # an address that is no path
        return False
