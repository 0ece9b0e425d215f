"""Every item's terms and open orders, as they travel with a job."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.collection import Collection
from chordcast.ordering.item import Item
from chordcast.ordering.items_table import TERMS
from chordcast.tables import table_from_bytes, table_to_bytes

NO_ROW, DEFAULTS, LISTED = range(3)  # a series that the items table lacks is ordered only if --on-hand is given


@dataclass(frozen=True)
class StockList:
    table: pa.Table

    @classmethod
    def of(
        cls,
        ids: list[str],
        terms: Mapping[str, FloatArray],
        states: IntArray,
        due: tuple[IntArray, IntArray, FloatArray],
    ) -> Self:
        """`due` has each open order's series, step and quantity."""
        series, steps, quantities = due
        order = np.lexsort((quantities, steps, series))
        offsets = pa.array(np.searchsorted(series[order], np.arange(len(ids) + 1)), pa.int32())
        lists = {"steps": steps[order], "quantities": quantities[order]}
        columns = {name: pa.ListArray.from_arrays(offsets, pa.array(each)) for name, each in lists.items()}
        return cls(pa.table({"unique_id": pa.array(ids, pa.string()), "state": states, **terms, **columns}))

    def to_bytes(self) -> bytes:
        return table_to_bytes(self.table)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        return cls(table_from_bytes(stored))

    def items(self, chunk: Collection, backorders: bool) -> dict[int, tuple[Item, int]]:
        """With their states, by index. A hierarchy's totals have none. Whole numbers sold are ordered whole."""
        indices, found = {name: index for index, name in enumerate(chunk.ids)}, {}
        for row in self.table.filter(pc.is_in(self.table["unique_id"], pa.array(chunk.ids, pa.string()))).to_pylist():
            index = indices[row["unique_id"]]
            terms = {name: row[name] for name in TERMS} | {
                name: int(row[name]) for name in ("lead_time", "review_period")
            }
            if np.isnan(terms["pack"]):
                terms["pack"] = float(not (chunk.series(index)[chunk.observed_points(index)] % 1).any())
            arriving = np.bincount(np.array(row["steps"], dtype=int), np.array(row["quantities"])).astype(float)
            found[index] = Item(arriving=arriving, backorders=backorders, **terms), row["state"]
        return found
