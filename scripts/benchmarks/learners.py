"""The papers' four learners on the test parts of M4, beside their pool's mean and best member.

    python -m scripts.benchmarks.learners [--datasets m4_yearly,m4_quarterly] [--rows fforms,fuma-gratis] [--refresh]

Each learns from the last H points of the same collection's training parts, with default settings. A row that ends in
`-gratis` learns from generated series alone, and `-observed` from M1 and M3, where they have that frequency.
Each row is saved when it is done, so an interrupted run resumes.
"""

import argparse
import json
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from threadpoolctl import threadpool_limits

import chordcast
from chordcast.archive import atomic_path
from chordcast.arrays import Json
from chordcast.learners.model import load_model
from chordcast.learners.registry import complete_settings, learner_class
from chordcast.learners.training import train_model
from chordcast.pool.registry import FFORMA_POOL
from chordcast.reference.gratis.generation import generate
from chordcast.reference.reference_set import ReferenceSet, load_reference
from scripts.benchmarks import cache
from scripts.benchmarks.datasets import load
from scripts.benchmarks.markdown import print_table
from scripts.benchmarks.scoring import Scorer, apply, member_values

FOLDER = cache.CACHE / "learners"
ROWS = ("pool", "fforma", "fforms", "fformpp", "fuma", "fforms-observed", "fformpp-gratis", "fuma-gratis")
SOURCES = {"": "", "observed": " on M1 and M3", "gratis": " on GRATIS alone"}
OBSERVED_FREQUENCIES = ("yearly", "quarterly", "monthly")

# How many series are generated for each collection. Long series cost far more to fit.
GENERATED = {
    "m4_yearly": 10_000,
    "m4_quarterly": 10_000,
    "m4_monthly_subset": 2000,
    "m4_weekly": 500,
    "m4_daily_subset": 500,
    "m4_hourly": 500,
}


def default_pool(method: str, name: str) -> tuple[str, ...]:
    kind = learner_class(method)
    return kind.default_pool(load(name).train.seasons, complete_settings(kind, {}))


def generated_reference(name: str) -> ReferenceSet:
    path = FOLDER / name / "gratis.reference"
    if not path.exists():
        dataset = load(name)
        lengths = dataset.train.lengths + dataset.horizon
        series = generate(GENERATED[name], name.split("_")[1], seasons=dataset.train.seasons, lengths=lengths)
        pool = list(dict.fromkeys(default_pool("fformpp", name) + default_pool("fuma", name)))
        chordcast.build_reference(series, dataset.horizon, pool=pool).save(path)
    return load_reference(path)


def train_from_file(method: str, reference_path: Path, model_path: Path) -> Json:
    """Runs in a fresh process, so that its peak memory is the training's own."""
    reference = load_reference(reference_path)
    train_model(reference, method).save(model_path)
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return {
        "series": len(reference),
        "seconds": time.process_time(),
        "peak_gb": int(peak[1]) / 2**20 if peak else float("nan"),
        "model_mb": model_path.stat().st_size / 2**20,
    }


def measure_learner(name: str, row: str) -> Json:
    method, _, source = row.partition("-")
    pool, features = default_pool(method, name), learner_class(method).features_for(load(name).train.seasons)
    if source == "observed":
        if (frequency := name.split("_")[1]) not in OBSERVED_FREQUENCIES:
            return {}
        m1, m3 = (cache.reference(f"{each}-{frequency}", "holdout", pool, features) for each in ("m1", "m3"))
        reference = m3.merge(m1)
    else:
        reference = generated_reference(name) if source else cache.reference(name, "holdout", pool, features)
    model_path, spawn = FOLDER / name / f"{row}.model", multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as executor:
        reference.save(path := Path(folder) / "training.reference")
        training = executor.submit(train_from_file, method, path, model_path).result()
    model, test = load_model(model_path), cache.reference(name, "test", pool, features)
    values, chosen = apply(model, test)
    shares = {member: count / len(test) for member, count in chosen.most_common()}
    return {"scores": Scorer.of(test, load(name).scoring_season)(values), "chosen": shares, "training": training}


def measure_pool(name: str) -> Json:
    test = cache.reference(name, "test", FFORMA_POOL, features=())
    scorer, values = Scorer.of(test, load(name).scoring_season), member_values(test)
    members = {member: scorer(values[:, column]) for column, member in enumerate(FFORMA_POOL)}
    return {"scores": scorer(values.mean(axis=1)), "members": members}


def result(name: str, row: str, refresh: bool) -> Json:
    path = FOLDER / name / f"{row}.json"
    if refresh or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        found = measure_pool(name) if row == "pool" else measure_learner(name, row)
        with atomic_path(path) as temporary:
            temporary.write_text(json.dumps(found))
    return dict(json.loads(path.read_text()))


def print_scores(results: dict[str, dict[str, Json]], names: list[str]) -> None:
    for score, digits in (("mase", 3), ("owa", 3), ("msis", 2)):
        lines = []
        for row, found in results.items():
            cells = (f"{found[name]['scores'][score]:.{digits}f}" if found[name] else "" for name in names)
            lines.append([_label(row), *cells])
        if "pool" in results:
            bests = (min((s[score], m) for m, s in results["pool"][name]["members"].items()) for name in names)
            lines.insert(1, ["best of the nine", *(f"{value:.{digits}f} `{member}`" for value, member in bests)])
        print_table(score.upper(), ["", *map(_heading, names)], lines)


def print_selection_sizes(results: dict[str, dict[str, Json]], names: list[str]) -> None:
    rows = [row for row in results if row.startswith("fuma")]
    lines = [[_label(row), *(f"{sum(results[row][name]['chosen'].values()):.1f}" for name in names)] for row in rows]
    print_table("Members fitted for a series", ["", *map(_heading, names)], lines)


def print_costs(results: dict[str, dict[str, Json]], names: list[str]) -> None:
    cell = "{series:,} series: {seconds:.0f} s, {peak_gb:.2f} GB, {model_mb:.1f} MB"
    learners = [row for row in results if row != "pool" and "-" not in row]
    lines = [[_label(row), *(cell.format(**results[row][name]["training"]) for name in names)] for row in learners]
    print_table("Training from a saved reference set: CPU, peak memory, model file", ["", *map(_heading, names)], lines)


def _label(row: str) -> str:
    method, _, source = row.partition("-")
    return "mean of the nine" if row == "pool" else f"`{method}`" + SOURCES[source]


def _heading(name: str) -> str:
    return name.removeprefix("m4_").replace("_", " ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", default=",".join(GENERATED))
    parser.add_argument("--rows", default=",".join(ROWS))
    parser.add_argument("--refresh", action="store_true", help="train these rows again")
    arguments = parser.parse_args()
    names, rows = arguments.datasets.split(","), arguments.rows.split(",")
    with threadpool_limits(1):
        results = {row: {name: result(name, row, arguments.refresh) for name in names} for row in rows}
    print_scores(results, names)
    print_selection_sizes(results, names)
    print_costs(results, names[:2])


if __name__ == "__main__":
    main()
