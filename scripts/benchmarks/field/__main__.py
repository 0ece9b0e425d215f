"""Score chordcast on real tasks by the rules of fev-bench.

    python -m scripts.benchmarks.field TASKS LABEL [NAME ...] [--earlier] [--windows N] [--options JSON]

TASKS is a benchmark of the `fev` package, as a YAML file or its URL, such as fev-bench's tasks.yaml. That needs
`pip install fev`. Or it is a JSON list of tasks with `name`, `horizon`, `windows` and `season`, and optionally `step`,
`every` (n-th series), `covariates`, `past_covariates`, `static`, `related` and `holidays`. Beside it lies
`data/NAME.parquet`, a long table of unique_id, ds and y. Scores are cached under LABEL, so an interrupted run resumes.
"""

import argparse
import json

import numpy as np
import pandas as pd

from scripts.benchmarks.cache import CACHE
from scripts.benchmarks.field.scoring import task_scores
from scripts.benchmarks.field.tasks import read_tasks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks")
    parser.add_argument("label")
    parser.add_argument("names", nargs="*", help="default: all")
    parser.add_argument("--earlier", action="store_true", help="the windows before the reported ones")
    parser.add_argument("--windows", type=int, default=0, help="only the last so many")
    parser.add_argument("--options", type=json.loads, default={}, help="keywords of chordcast.forecast")
    given = parser.parse_args()
    folder, rows = CACHE / "field" / f"{given.label}-{'earlier' if given.earlier else 'reported'}-{given.windows}", {}
    folder.mkdir(parents=True, exist_ok=True)
    for task in read_tasks(given.tasks):
        if given.names and task.name not in given.names:
            continue
        if not (path := folder / f"{task.name}.json").exists():
            windows = list(task.windows(given.earlier))[-given.windows :]
            path.write_text(json.dumps(task_scores(task, windows, given.options)))
        rows[task.name] = json.loads(path.read_text())
    table = pd.DataFrame(rows).T[["rel_sql", "cover80", "cpu_s"]]
    table.loc["all"] = np.exp(np.log(table["rel_sql"]).mean()), table["cover80"].mean(), table["cpu_s"].sum()
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
