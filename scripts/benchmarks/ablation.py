"""What each part of `auto` gains: the quantile loss without it, on the last of each task's earlier windows.

python -m scripts.benchmarks.ablation TASKS [TASKS ...]

Steps of preparation are judged under --preset fast. A task is run again only without the parts that acted in it.
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from chordcast.arrays import Json
from chordcast.learners.auto import engine, training
from chordcast.learners.auto.combining import NO_CALIBRATION
from chordcast.preparation.chain import Preparation, Step
from chordcast.preparation.change import Change
from scripts.benchmarks.field.scoring import task_scores
from scripts.benchmarks.field.tasks import read_tasks

# Each learned part: the function that makes it, and what that gives when there is none.
_LEARNED: dict[str, tuple[Any, str, Any]] = {
    "residual": (training, "drawn_examples", None),
    "gaussian_process": (training.Process, "suits", False),
    "similar_days": (training.Days, "suits", False),
    "calibration": (engine, "fitted_calibration", NO_CALIBRATION),
}
_steps = Preparation.steps


def _loss(score: Callable[[Json], Json], options: Json, without: str = "") -> tuple[float, set[str]]:
    """And the parts that acted."""
    acted: set[str] = set()

    def watched(name: str, part: Callable[..., Any], nothing: Any, *arguments: Any) -> Any:
        found = nothing if name == without else part(*arguments)
        if name == without == "remove_effects" and (change := part(*arguments)):  # The result needs its columns.
            found = Change(arguments[0], effects=change.effects)
        acted.update([name] * (found is not None and found is not False and found is not nothing))
        return found

    def steps(self: Preparation) -> list[Step]:
        return [partial(watched, getattr(step, "func", step).__name__, step, None) for step in _steps(self)]

    with ExitStack() as stack:
        stack.enter_context(patch.object(Preparation, "steps", steps))
        for name, (owner, attribute, nothing) in _LEARNED.items():
            stack.enter_context(
                patch.object(owner, attribute, partial(watched, name, getattr(owner, attribute), nothing))
            )
        return score(options)["sql"], acted - {"trim_ends", "note_recent_jump"}


def main() -> None:
    gains, count = defaultdict(list), 0
    for task in (task for path in sys.argv[1:] for task in read_tasks(path)):
        if not (windows := list(task.windows(earlier=True))[-1:]):
            continue
        score, count = partial(task_scores, task, windows), count + 1
        (usual, learned), (fast, prepared) = _loss(score, {}), _loss(score, {"preset": "fast"})
        gains["all that the default adds to fast"].append(np.log(fast / usual))
        for name in learned - prepared:
            gains[name].append(np.log(_loss(score, {}, name)[0] / usual))
        for name in prepared:
            gains[name].append(np.log(_loss(score, {"preset": "fast"}, name)[0] / fast))
        print(task.name, file=sys.stderr, flush=True)
    for name, own in sorted(gains.items(), key=lambda each: -sum(each[1])):
        print(f"| {name} | {len(own)} | {np.expm1(sum(own) / count):+.1%} | {np.expm1(max(own)):+.1%} |")


if __name__ == "__main__":
    main()
