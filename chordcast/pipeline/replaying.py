"""`--replay`: each item's last periods, played with only what was known at each."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray, main_season
from chordcast.data.collection import Collection
from chordcast.ordering.item import Item
from chordcast.ordering.policy import best_order
from chordcast.ordering.replay import Record, played, textbook_level, textbook_order
from chordcast.ordering.stock_list import NO_ROW
from chordcast.pipeline.forecasting import load_method, members_of
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.methods import Method, SharedFits
from chordcast.pipeline.order_tables import items_of
from chordcast.pipeline.problems import LEFT_OUT, Problem, problem_table, unforeseen
from chordcast.pipeline.stage import JobSpec, Map, Workspace, each_series
from chordcast.pipeline.survey import learned_preparation
from chordcast.series import Series, UnusableSeries
from chordcast.tables import Tables, with_numbers

SUFFIX, POLICIES = "-replay", ("chordcast", "moving_average")
_FEWEST_POINTS, _FEWEST_AVERAGED, _SHORT_CYCLE = 2, 13, 24


@dataclass
class Replaying:
    """Adds its table to those of the stage that orders."""

    spec: JobSpec
    ordering: Map
    _method: Method | None = field(default=None, init=False)

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        spec, owners, records, problems = self.spec, [], [], []
        if self._method is None:
            model = workspace.artifact("model" if "model" in spec.given else f"model{SUFFIX}")
            learned = learned_preparation(spec, workspace, SUFFIX)
            self._method = load_method(spec.options.method[0], spec.options, model, learned)
        intake, items = Intake.of(spec, workspace, self._method.preparation.named), items_of(spec, workspace, chunk)
        for index, _ in each_series(chunk, workspace):
            if index in items and items[index][1] != NO_ROW:
                try:
                    with np.errstate(all="ignore"):
                        records += _replayed(
                            self._method, intake.series(chunk, index, spec.options.horizon), items[index][0]
                        )
                    owners += [index] * len(POLICIES)
                except Exception as error:  # One series never fails a job.
                    problems.append(Problem(index, LEFT_OUT, None, f"The replay: {unforeseen(index, error).message}"))
        keys = {"unique_id": chunk.id_array().take(pa.array(owners, pa.int64()))}
        keys["policy"] = pa.array(POLICIES * (len(owners) // len(POLICIES)), pa.string())
        tables = self.ordering(chunk, workspace)
        return tables | {
            "replay": with_numbers(pa.table(keys), Record._fields, records),
            "problems": pa.concat_tables([tables["problems"], problem_table(chunk.id_array(), problems)]),
        }


def _replayed(method: Method, whole: Series, item: Item) -> list[Record]:
    periods, season = method.options.replay or 0, main_season(whole.seasons)
    start = len(whole) - periods
    if start < 0 or np.count_nonzero(whole.observed[:start]) < _FEWEST_POINTS or periods <= item.lead_time:
        raise UnusableSeries(
            f"It needs {_FEWEST_POINTS} values before those periods, and a shorter lead time than they."
        )
    averaged = max(4 * season if season <= _SHORT_CYCLE and season != 12 else 0, _FEWEST_AVERAGED)
    members, reviews = members_of([method]), range(0, periods - item.lead_time, item.review_period)
    batch = [(whole.until(start + period), SharedFits(members, method.options.seed)) for period in reviews]
    started = dict(zip(reviews, method.start(batch), strict=True))

    def recent(period: int) -> FloatArray:
        return whole.values[: start + period][whole.observed[: start + period]][-averaged:].clip(0)

    def ours(now: Item, period: int) -> float:
        return best_order(now, method.finish(started.pop(period)).distribution.paths().clip(0))

    # Both start with the textbook's stock, and nothing on order.
    level = textbook_level(item, recent(0))
    item, demand = replace(item, on_hand=np.ceil(level) if item.pack else level), whole.values[start:].clip(0)
    return [played(item, demand, ours), played(item, demand, lambda now, period: textbook_order(now, recent(period)))]
