"""The covariates and static columns of an input and its future table, read as one."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.covariates import settle_covariate
from chordcast.data.parsing.static import parse_static
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.series.future import Future
from chordcast.data.source import Column
from chordcast.data.spellings.column_names import simplified


class Drivers:
    """`count` is the number of series, new series included."""

    def __init__(self, table: ParsedTable, future: Future | None, count: int, options: ReadOptions) -> None:
        tables = [table, future.table] if future else [table]
        decimals = [one.shown_decimal() for one in tables]
        self.covariates = tuple(
            settle_covariate(reader, future.table.covariates[place] if future else None, decimals, role)
            for place, (reader, role) in enumerate(zip(table.covariates, table.tidy.layout.all_roles, strict=True))
        )
        layout, self._future = table.tidy.layout, future
        parsed = []
        for place, name in enumerate(table.tidy.attributes.labels):
            text = table.tidy.attributes.column(place)
            text = pa.concat_arrays([text, pa.nulls(count - len(text), pa.string())])
            if future and layout.static[place] in layout.ids:
                keys = [key[layout.ids.index(layout.static[place])].strip() for key in future.new_keys]
                text = pa.concat_arrays([text[: count - len(keys)], pa.array(keys, pa.string())])
            is_label = layout.static[place] in layout.ids or name in table.tidy.raw.categorical
            parsed.append(parse_static(name, self._completed(name, text), is_label, options, decimals[0]))
        self.static = tuple(column for column, _ in parsed)
        self._attributes = [text for _, text in parsed]

    def _completed(self, name: str, text: pa.Array) -> pa.Array:
        """The future table may give the attributes that the input doesn't, as it must for a newcomer."""
        if self._future is None:
            return text
        attributes, sources = self._future.table.tidy.attributes, self._future.source_of
        for place, label in enumerate(attributes.labels):
            if simplified(label) == simplified(name):
                return pc.coalesce(text, attributes.column(place).take(pa.array(sources, mask=sources < 0)))
        return text

    def static_cells(self) -> dict[str, list[str | None]]:
        return {column.name: text.to_pylist() for column, text in zip(self.static, self._attributes, strict=True)}

    def with_attributes(self, collection: Collection) -> Collection:
        if not self.static:
            return collection
        columns = (text.take(np.asarray(collection.positions)).to_pylist() for text in self._attributes)
        return replace(collection, attribute_rows=list(zip(*columns, strict=True)))

    def notes(self) -> list[str]:
        known, past = ([each for each in self.covariates if each.role == role] for role in ("known", "past"))
        return [
            f"{title}: {', '.join(map(_described, columns))}."
            for title, columns in (("Covariates", known), ("Past covariates", past), ("Static columns", self.static))
            if columns
        ]


def _described(column: Column) -> str:
    count = len(column.categories)
    kinds = {
        "number": "numbers",
        "flag": "yes or no",
        "category": f"{count or 'many'} categor{'y' if count == 1 else 'ies'}",
    }
    return f"{column.name!r} ({kinds[column.kind]})"
