"""The table of open orders, as the step of the horizon at which each arrives."""

from collections.abc import Iterable

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.side.table import Field, SideTable, TableKind
from chordcast.periods import period_spans

OPEN_ORDERS = TableKind(
    "the open orders",
    (
        Field("ds", "time", "due duedate arrives arrival eta deliverydate expected date week month period", True),
        Field("quantity", "number", "qty openquantity openqty units amount menge", True),
    ),
)


def arrivals(table: SideTable, batches: Iterable[Collection], horizon: int) -> tuple[IntArray, IntArray, list[str]]:
    """Each row's series and step, which is `horizon` for any later one, and notes."""
    table.refuse(table.numbers["quantity"] < 0, "its quantity is negative", "Take it off the stock on hand instead.")
    is_shared = [len(each.series) > 1 for each in table.selections]
    table.refuse(is_shared, "it names several series", "Give each open order its item's whole id.")
    series, dates = table.pairs()[1], np.array([span.first for span in table.times["ds"] if span], dtype=np.int64)
    rows_of: dict[str, list[int]] = {}
    for row, place in enumerate(series.tolist()):
        rows_of.setdefault(table.ids[place], []).append(row)
    steps = np.zeros(len(table), dtype=np.int64)
    for batch in batches:
        for index, name in enumerate(batch.ids):
            if rows := rows_of.get(name):
                first = int(batch.starts[index] + batch.lengths[index]) + batch.skip(index)
                steps[rows] = (
                    np.searchsorted(period_spans(batch, index, first - 1, horizon + 1)[1], dates[rows], "right") - 1
                )
    late = np.flatnonzero(steps < 0)
    said = f"{table.name}: {counted(len(late), 'order')} due before the first period forecast, as in row "
    notes = [f"{said}{table.rows[late[0]]}, will be taken to arrive in that period."] if len(late) else []
    return series, steps.clip(0), notes
