"""The kind of each static column, and its numbers spelled so that `float` reads them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.options import ReadOptions
from chordcast.data.parsing.covariates import MOST_CATEGORIES
from chordcast.data.parsing.values import NumberReader
from chordcast.data.raw_table import as_text, matches
from chordcast.data.source import Column


def parse_static(
    name: str, text: pa.Array, is_label: bool, options: ReadOptions, decimal: str | None
) -> tuple[Column, pa.Array]:
    """`is_label` is whether the column is known to name things, as an id does, whatever its cells look like."""
    numbers = NumberReader(options, points_may_group=False)
    if not is_label:
        text = numbers.without_codes(text)
        observed = numbers.observe(text)
        numbers.decide(decimal)
        values, bad = numbers.read(observed)
        known = values[~np.isnan(values)]
        if len(known) and not bad.any() and not matches(text, r"^0\d|^\d{16}").any():
            is_flag = np.isin(known, (0, 1)).all()
            return Column(name, "flag" if is_flag else "number"), as_text(pa.array(values, from_pandas=True))
    categories = pc.unique(text).drop_null()
    # Every job's description carries the list, so that of a column with a value for each series is left out.
    return Column(name, "category", tuple(sorted(categories.to_pylist())) * (len(categories) <= MOST_CATEGORIES)), text
