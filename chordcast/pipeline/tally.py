"""How far a job that runs in this process has come."""

import time
from collections.abc import Callable, Sequence

from chordcast.pipeline.stage import Stage
from chordcast.progress import TRAINING, Step, stage_step


class Tally:
    """Counts as a job on workers does: a stage's `reduce` is a stage of its own."""

    def __init__(self, stages: Sequence[Stage], series_count: int, show: Callable[[Step], None]) -> None:
        self._stage_count = len(stages) + sum(stage.reduce is not None for stage in stages)
        self._total, self._show = series_count, show
        self._stage, self._number, self._done, self._started, self._series = "", 0, 0, 0.0, ""

    def begin(self, stage: str = TRAINING) -> None:
        self._stage, self._number, self._done, self._started = stage, self._number + 1, 0, time.monotonic()
        self._tell()

    def reach(self, series_id: str) -> None:
        if series_id != self._series:
            self._tell()
            self._series, self._done = series_id, min(self._done + 1, self._total)

    def _tell(self) -> None:
        seconds = time.monotonic() - self._started
        left = seconds / self._done * (self._total - self._done) if self._done and seconds > 1 else None
        self._show(stage_step(self._stage, self._number, self._stage_count, self._done, self._total, left))
