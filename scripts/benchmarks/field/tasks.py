"""Tasks and their rolling windows, from a folder of long tables or from a benchmark of the `fev` package."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chordcast.arrays import Json

_COLUMN_OPTIONS = ("covariates", "static", "past_covariates")


class Window(NamedTuple):
    past: pd.DataFrame  # unique_id, ds, y and the drivers, sorted by series and time
    ahead: pd.DataFrame  # the same over the horizon, whose `y` only the scorer may see


@dataclass(frozen=True)
class Task:
    name: str
    horizon: int
    season: int  # of seasonal naive, and of the scale
    options: Json  # keywords of chordcast.forecast

    def windows(self, earlier: bool) -> Iterator[Window]:
        """`earlier` gives the windows before the reported ones, on which settings are chosen."""
        raise NotImplementedError


@dataclass(frozen=True)
class FolderTask(Task):
    """An entry of a JSON list, whose table is `data/NAME.parquet` beside that file."""

    entry: Json
    path: Path

    def windows(self, earlier: bool) -> Iterator[Window]:
        entry, horizon = self.entry, self.horizon
        table = pd.read_parquet(self.path, columns=["unique_id", "ds", "y", *columns_of(self.options)])
        table = table[table["unique_id"].isin(np.unique(table["unique_id"])[:: entry.get("every", 1)])]
        to_come = table.groupby("unique_id").cumcount(ascending=False).to_numpy()
        count = entry["windows"]
        backs = range(count, count + entry.get("earlier_windows", count)) if earlier else range(count)
        for back in reversed(backs):
            unseen = back * entry.get("step", horizon)
            sides = table[to_come >= unseen + horizon], table[(to_come >= unseen) & (to_come < unseen + horizon)]
            if usable := set.intersection(*(set(side.dropna(subset="y")["unique_id"]) for side in sides)):
                yield Window(*(side[side["unique_id"].isin(usable)] for side in sides))


@dataclass(frozen=True)
class FevTask(Task):
    """Each target of a multivariate task is a series of its own."""

    task: Any

    def windows(self, earlier: bool) -> Iterator[Window]:
        import fev

        if earlier:
            raise SystemExit("--earlier is for a folder of tasks. For fev's, write a benchmark with earlier cutoffs.")
        for window in self.task.iter_windows(num_proc=1):
            past, future, static = fev.convert_input_data(window, adapter="pandas")
            truth = window.get_ground_truth()
            future = future.assign(**{name: np.concatenate(list(truth[name])) for name in self.task.target_columns})
            yield Window(self._long(past, static), self._long(future, static))

    def _long(self, table: pd.DataFrame, static: pd.DataFrame | None) -> pd.DataFrame:
        task = self.task
        table = table if static is None else table.merge(static, on=task.id_column)
        keys = table[task.id_column].astype(str)
        parts = [table.assign(item=keys, unique_id=keys + f"/{name}", y=table[name]) for name in task.target_columns]
        long = pd.concat(parts).assign(ds=lambda rows: rows[task.timestamp_column])
        return long.reindex(columns=["unique_id", "ds", "y", *columns_of(self.options)])


def columns_of(options: Json) -> list[str]:
    named = [column for name in _COLUMN_OPTIONS for column in options.get(name, ())]
    return named + [options["related"]] if "related" in options else named


def read_tasks(source: str) -> list[Task]:
    if source.endswith(".json"):
        folder, tasks = Path(source).parent / "data", list[Task]()
        for entry in json.loads(Path(source).read_text()):
            options = {name: entry[name] for name in (*_COLUMN_OPTIONS, "holidays", "related") if name in entry}
            path = folder / f"{entry.get('file', entry['name'])}.parquet"
            tasks.append(FolderTask(entry["name"], entry["horizon"], entry["season"], options, entry, path))
        return tasks
    import fev

    return [
        FevTask(task.task_name, task.horizon, task.seasonality, _drivers_of(task), task)
        for task in fev.Benchmark.from_yaml(source).tasks
    ]


def _drivers_of(task: Any) -> Json:
    named = {"covariates": task.known_dynamic_columns, "static": task.static_columns}
    named |= {"past_covariates": task.past_dynamic_columns, "related": task.is_multivariate and "item"}
    return {name: columns for name, columns in named.items() if columns}
