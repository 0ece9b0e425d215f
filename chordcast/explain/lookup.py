"""Finding the model, series, feature or member that the caller named."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.collection import Collection
from chordcast.errors import OptionError
from chordcast.learners.model import Model
from chordcast.learners.registry import LEARNERS
from chordcast.pipeline.results import Outcome, Result, frame

Kind = TypeVar("Kind")


def expect(value: Any, kind: type[Kind], tool: str) -> Kind:
    if not isinstance(value, kind):
        maker = "backtest" if kind.__name__ == "Backtest" else "forecast"
        raise OptionError(f"{tool} needs what chordcast.{maker} returns, but got a {type(value).__name__}.")
    return value


def model_of(source: Model | Result) -> Model:
    if isinstance(source, Model):
        return source
    if not isinstance(source, Result):
        raise OptionError(f"Give a Model, or the Result of a forecast, not a {type(source).__name__}.")
    if source.model is None:
        raise OptionError(
            f"The method {source.output.spec.options.method[0]} learns nothing from features, so there is no model "
            f"to explain. This suits {', '.join(LEARNERS)}."
        )
    return source.model


def place_of(noun: str, name: str, known: Sequence[str]) -> int:
    if name not in known:
        raise OptionError(
            f"There is no {noun} {name!r}.{_suggestion(str(name), known)} Choose from {', '.join(known)}."
        )
    return list(known).index(name)


def _suggestion(name: str, known: Iterable[str]) -> str:
    folded = {candidate.casefold(): candidate for candidate in known}
    wanted = name.casefold()
    near = difflib.get_close_matches(wanted, folded, n=3) or [key for key in folded if wanted in key][:3]
    return f" Did you mean {' or '.join(repr(folded[key]) for key in near)}?" if near else ""


def find_series(outcome: Outcome, unique_id: object = None) -> Collection:
    """A collection of the one series. A job of one series needs no id."""
    count, seen = outcome.output.spec.info.series_count, []
    for chunk in outcome.output.chunks():
        if unique_id is None and count == 1:
            return chunk
        if unique_id is None:
            raise OptionError(f"There are {count:,} series. Name one with unique_id, such as {chunk.ids[0]!r}.")
        if str(unique_id) in chunk.ids:
            return chunk.take([chunk.ids.index(str(unique_id))])
        seen += chunk.ids
    if reason := dict(outcome.output.spec.info.problems).get(str(unique_id)):
        raise OptionError(f"The series {unique_id!r} has no forecast: {reason}.")
    hint = _suggestion(str(unique_id), seen) or f" The ids begin {', '.join(map(repr, seen[:3]))}."
    raise OptionError(f"There is no series {unique_id!r}.{hint}")


def rows_of(outcome: Outcome, table: str, ids: Sequence[str]) -> pd.DataFrame:
    """Some series' rows, without holding the whole table. `unique_id` comes back as text."""
    wanted = pa.array(ids, pa.string())
    parts = (with_text_ids(part) for part in outcome.output.tables(table))
    return frame(part.filter(pc.is_in(part["unique_id"], wanted)) for part in parts)


def own_rows(outcome: Outcome, table: str, series: Collection) -> pd.DataFrame:
    """Under the first scenario, if there are several."""
    rows = first_scenario(rows_of(outcome, table, series.ids))
    if rows.empty:
        reasons = rows_of(outcome, "problems", series.ids).get("message", [])
        raise OptionError(f"The series {series.ids[0]!r} has no forecast. {' '.join(reasons)}")
    return rows


def first_scenario(rows: pd.DataFrame) -> pd.DataFrame:
    if "scenario" not in rows:
        return rows
    return rows[rows["scenario"].isin(rows["scenario"][:1])].drop(columns="scenario")


def with_text_ids(table: pa.Table) -> pa.Table:
    return table.set_column(0, "unique_id", table["unique_id"].cast(pa.string()))
