"""A backtest's summary, of all its series or of each group of them."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.errors import OptionError
from chordcast.evaluation import shares
from chordcast.evaluation.summary import summarise
from chordcast.pipeline.hierarchy_input import hierarchy_keys
from chordcast.pipeline.stage import JobOutput
from chordcast.planning.classes import ABC, abc_classes

if TYPE_CHECKING:
    import pandas as pd

_MOST_GROUPS = 500


def summary_of(output: JobOutput, chosen: Callable[[pa.Table], pa.Table]) -> "pd.DataFrame":
    options = output.spec.options
    chunks = (table.to_pandas() for table in map(chosen, output.tables("scores")) if len(table))
    summary = summarise(chunks, list(options.method))
    sums = np.zeros((len(summary), 5))
    for table in map(chosen, output.tables("forecasts")):
        table = table.filter(pc.equal(table["step"], options.lag)) if options.lag else table
        forecasts = np.array([table[method].to_numpy() for method in summary["method"]])
        sums += shares.terms(table["y"].to_numpy(), forecasts).sum(axis=1)
    return summary.assign(**dict(zip(shares.NAMES, shares.pooled(sums).T, strict=True)))


def summaries_of(output: JobOutput, heading: str, column: str, groups: Mapping[str, list[str]]) -> "pd.DataFrame":
    """Each group is the rows that have one of its values in `column`."""
    import pandas as pd

    def having(values: pa.Array, table: pa.Table) -> pa.Table:
        return table.filter(pc.is_in(table[column].cast(pa.string()), values))

    choices = {name: partial(having, pa.array(values, pa.string())) for name, values in groups.items()}
    found = {
        name: summary_of(output, chosen)
        for name, chosen in choices.items()
        if any(len(chosen(table)) for table in output.tables("scores"))
    }
    return pd.concat(found, names=[heading]).reset_index(heading).reset_index(drop=True)


def groups_of(output: JobOutput) -> dict[str, list[str]]:
    """The ids in each group of `--by`. A hierarchy's totals are in none."""
    spec, by, rows = output.spec, (output.spec.options.by or "").casefold(), []
    names = [column.name.casefold() for column in spec.info.static]
    for chunk in output.chunks():
        for index, name in enumerate(chunk.ids):
            cells = chunk.attributes(index)
            if not spec.options.hierarchy or None not in hierarchy_keys(spec, cells):
                own = chunk.series(index)[chunk.observed_points(index)]
                rows.append((name, np.abs(own).sum() if by == ABC else cells[names.index(by)] or "(blank)"))
    ids, labels = zip(*rows, strict=True)
    groups = defaultdict(list)
    for name, label in zip(ids, abc_classes(np.array(labels)).tolist() if by == ABC else labels, strict=True):
        groups[label].append(name)
    if len(groups) > _MOST_GROUPS:
        raise OptionError(
            f"--by takes at most {_MOST_GROUPS} groups, and this has {len(groups):,}. Read `scores` instead."
        )
    return dict(sorted(groups.items()))
