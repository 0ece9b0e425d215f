"""`auto` on the test parts of M4, of collections that its weights never saw, and of car parts.

    python -m scripts.benchmarks.auto_accuracy m4|unseen|carparts [COLLECTION ...]

Each cell is cached; delete the cache's `auto` folder after changing the weights or the learner. On M4 the local
members' forecasts come from the cache, and the models are trained and applied as a job would.
"""

import json
import sys
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import chordcast
from chordcast.arrays import FloatArray, Json
from chordcast.evaluation import scores
from chordcast.learners.auto.learner import FEATURES, Auto
from chordcast.learners.auto.presets import GLOBAL_MEMBERS, PRESETS
from chordcast.learners.training import train_model
from chordcast.pool.learned.families import family_for
from chordcast.pool.learned.forecasting import global_quantiles
from chordcast.pool.learned.pretrained import shipped_models
from chordcast.reference.reference_set import ReferenceSet
from chordcast.seeds import lottery_number
from scripts.benchmarks.cache import CACHE, reference
from scripts.benchmarks.datasets import DATA, M4, UNSEEN, load
from scripts.benchmarks.scoring import Scorer, apply, member_values, result_values

Scores = dict[str, float]
VARIANTS: dict[str, dict[str, object]] = {
    "best": {"preset": "best"},
    "balanced": {"preset": "balanced"},
    "balanced, not adapted": {"preset": "balanced", "adapt": False},
    "fast": {"preset": "fast"},
}


def cell(name: str, row: str, compute: Callable[[], Scores]) -> Scores:
    path = CACHE / "auto" / name / f"{row}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(compute()))
    found: Scores = json.loads(path.read_text())
    print(f"| {name} | {row} | " + " | ".join(f"{key} {value:.3f}" for key, value in found.items()) + " |", flush=True)
    return found


@cache
def _reference(name: str, part: str) -> ReferenceSet:
    pool = Auto.default_pool(load(name).train.seasons, {"preset": "best"})
    return reference(name, part, [member for member in pool if member not in GLOBAL_MEMBERS], FEATURES)


def _auto_values(name: str, settings: dict[str, object]) -> FloatArray:
    holdouts = _reference(name, "holdout")
    share = PRESETS[str(settings["preset"])].sample_size / len(load(name).train) * bool(settings.get("adapt", True))
    model = train_model(
        holdouts.take(np.array([lottery_number(i, 0) < share for i in holdouts.ids])), "auto", None, settings
    )
    print(model.notes[-1], file=sys.stderr)
    return apply(model, _reference(name, "test"))[0]


def _global_values(name: str, member: str) -> FloatArray:
    test = _reference(name, "test")
    models = shipped_models(family_for(test.seasons, test.horizon))
    model = models.committee if member == "network" else models.boosted
    return global_quantiles(model, test.histories, test.seasons, test.horizon)[:, [3, 0, -1]]


def m4(name: str) -> None:
    scorer, test = Scorer.of_test_part(load(name)), _reference(name, "test")
    rows = {row: partial(_auto_values, name, settings) for row, settings in VARIANTS.items()}
    rows |= {member: partial(_global_values, name, member) for member in GLOBAL_MEMBERS}
    for row, values in rows.items():
        cell(name, row, lambda values=values: scorer(values()))  # type: ignore[misc]
    members = member_values(test)
    local = {member: scorer(members[:, column]) for column, member in enumerate(test.pool)}
    for member in dict.fromkeys([min(local, key=lambda member: local[member]["owa"]), "naive"]):
        cell(name, member, partial(local.__getitem__, member))


def unseen(name: str) -> None:
    """Alone, a series has nothing to adapt to, so one job without adaptation gives what one job a series would."""
    dataset = load(name)
    scorer = Scorer.of_test_part(dataset)
    rows: dict[str, Json] = {"balanced": {}, "one at a time": {"settings": {"adapt": False}}}
    rows |= {member: {"method": member} for member in ("ets", "arima", "theta")}

    def score(options: Json) -> Scores:
        result = chordcast.forecast(dataset.train, dataset.horizon, **options)
        print(*result.notes[-1:], file=sys.stderr)
        return scorer(result_values(result, dataset.horizon))

    for row, options in rows.items():
        cell(name, row, partial(score, options))


def carparts() -> None:
    """The last 12 months of the series that are complete and, before those months, not constant."""
    wide = pd.read_parquet(DATA / "carparts.parquet").pivot(index="unique_id", columns="ds", values="y").dropna()
    wide = wide[wide.iloc[:, :-12].nunique(axis=1) > 1]
    train, actual = wide.iloc[:, :-12], wide.iloc[:, -12:].to_numpy()
    scale = [scores.naive_scale(y, 1, power=2) for y in train.to_numpy()]

    def score(method: str) -> Scores:
        result = chordcast.forecast(train.stack().rename("y").reset_index(), 12, method=method)
        forecast, lower, upper = result_values(result, 12).swapaxes(0, 1)
        return {
            "series": len(wide),
            "rmsse": float(np.mean(np.sqrt(scores.scaled((forecast - actual) ** 2, scale).mean(axis=1)))),
            "total over actual": float(forecast.sum() / actual.sum()),
            "coverage": float(scores.covered(actual, lower, upper).mean()),
        }

    for method in ("auto", "imapa"):
        cell("carparts", method, partial(score, method))


def main() -> None:
    part, *names = sys.argv[1:] or ["--help"]
    with threadpool_limits(1):
        if part == "m4":
            for name in names or [name for name in M4 if name != "m4_monthly_short"]:
                m4(name)
        elif part == "unseen":
            for name in names or UNSEEN:
                unseen(name)
        elif part == "carparts":
            carparts()
        else:
            print(__doc__)


if __name__ == "__main__":
    main()
