"""A driver's column as numbers, a yes/no flag or categories. Its kind is decided once, from all its values."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.faults import Faults
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.values import NumberReader
from chordcast.data.raw_table import RawTable, as_text, is_text, matches
from chordcast.data.source import Column
from chordcast.data.spellings.numbers import means_missing, numeric_share, plain_floats
from chordcast.data.tidy.series_ids import folded
from chordcast.errors import DataError

MOST_CATEGORIES = 10_000
_YES = "1 1.0 1,0 true t yes y on x ja j wahr oui vrai si sí sim verdadero ✓ ✔"
_NO = "0 0.0 0,0 false f no n off nein nee falsch non faux não falso"
_FLAGS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_FEW_CODES = 12


class CovariateReader:
    """`observe` every block, give it a kind with `settle`, and then `parse`."""

    def __init__(self, name: str, options: ReadOptions, raw: RawTable) -> None:
        self.name = name
        self.column = Column(name, "number")
        self.numbers = NumberReader(options, points_may_group=raw.separator == ";", preamble=raw.preamble)
        self.words: set[str] = set()  # its distinct cells, until there are too many for categories
        self.respelled: dict[str, str] = {}  # a future table's 'Rain', as the history's 'rain'
        self._blank = np.nan
        self._raw, self._is_declared_text = raw, False

    def observe(self, column: pa.Array) -> pa.Array:
        floats = None if is_text(column) else plain_floats(column)
        if floats is not None:
            floats = self.numbers.without_codes(floats)
            if len(self.words) <= MOST_CATEGORIES:
                self._remember(as_text(pc.unique(floats)[: MOST_CATEGORIES + 3]))
            return floats
        if pa.types.is_timestamp(column.type):
            raise DataError(f"The covariate {self.name!r} holds dates. Leave it out, or list the dates in --events.")
        self._is_declared_text = self._raw.typed
        encoded = self.numbers.without_codes(pc.utf8_trim_whitespace(column)).dictionary_encode()
        self.numbers.observe(encoded.dictionary)
        if len(self.words) <= MOST_CATEGORIES:
            self._remember(encoded.dictionary[: MOST_CATEGORIES + 3])
        return encoded

    def _remember(self, text: pa.Array) -> None:
        self.words.update(filter(None, text.to_pylist()))

    def kind(self) -> str | None:
        """None if it has no value."""
        words = sorted(word for word in self.words if not means_missing(word))
        if not words:
            return None
        if all(word.lower() in _FLAGS for word in words):
            return "flag"
        text = pa.array(words, pa.string())
        share, is_whole = numeric_share(text), matches(text, r"^\d+$")
        are_codes = is_whole.all() and (
            matches(text, r"^0\d").any() or (self._is_declared_text and len(words) <= _FEW_CODES)
        )
        if self.name in self._raw.categorical or are_codes:
            return "category"
        # A slip among measurements is an error, where 0 beside a, b and c is one more category.
        are_measurements = share > 0.5 and (len(words) > _FEW_CODES or matches(text, r"^\W*\d+[.,]\d").any())
        return "number" if share == 1 or are_measurements else "category"

    def settle(self, column: Column, blank: float, decimal: str | None) -> None:
        """`blank` is what an empty flag means, and `decimal` the mark to use if the column doesn't show its own."""
        self.column, self._blank = column, blank
        self.numbers.decide(decimal)

    def parse(self, column: pa.Array, rows: IntArray, faults: Faults) -> FloatArray:
        if self.column.kind == "number":
            values, bad = self.numbers.read(column)
        else:
            encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
            words = [*(word or "" for word in as_text(encoded.dictionary).to_pylist()), ""]
            indices = encoded.indices.fill_null(len(words) - 1).to_numpy()
            values = np.array(self._codes(words))[indices]
            bad = np.isinf(values)
        if bad.any():
            first = int(np.argmax(bad))
            text = str(column[first].as_py())
            complaint, remedy = "is neither yes nor no, as this column's values must be", "Correct it."
            if self.column.kind == "number":
                complaint, remedy = self.numbers.explain(text, "")
            faults.add(f"row {rows[first]}, column {self.name!r}", f"{text[:60]!r} {complaint}", remedy, int(bad.sum()))
        return values

    def _codes(self, words: list[str]) -> list[float]:
        """Infinite where a word can't be read."""
        if self.column.kind == "flag":
            return [self._blank if means_missing(word) else _FLAGS.get(word.lower(), np.inf) for word in words]
        codes = {word: float(code) for code, word in enumerate(self.column.categories)}
        return [codes.get(self.respelled.get(word, word), np.nan) for word in words]


def settle_covariate(
    past: CovariateReader, future: CovariateReader | None, decimals: list[str | None], role: str
) -> Column:
    """The history decides the kind. `decimals` are the marks that the two tables' other numbers showed."""
    readers = [past, future] if future else [past]
    kinds = [reader.kind() for reader in readers]
    kind = kinds[0] or kinds[-1] or "number"
    if kinds == ["flag", "number"] and matches(pa.array(list(past.words), pa.string()), r"^\d").any():
        kind = "number"
    # Any other cell in such a column is then an error that names its row.
    kind = {"known": kind, "in_stock": "flag", "past": "flag" if kind == "flag" else "number"}.get(role, "number")
    words = set().union(*(reader.words for reader in readers))
    if future and kind == "category":
        known = {folded(word): word for word in sorted(past.words)}
        future.respelled = {word: known[folded(word)] for word in future.words - past.words if folded(word) in known}
        words -= future.respelled.keys()
    if kind == "category" and len(words) > MOST_CATEGORIES:
        raise DataError(
            f"The covariate {past.name!r} has over {MOST_CATEGORIES:,} different values that aren't numbers, such as "
            f"{min(words)[:40]!r}. Leave it out of --covariates, or group its values."
        )
    column = Column(past.name, kind, tuple(sorted(words)) if kind == "category" else (), role)  # type: ignore[arg-type]
    # Where only the yeses are written, a blank is a no.
    blank = np.nan if any(_FLAGS.get(word.lower()) == 0 for word in past.words) else 0.0
    blank = np.nan if role == "in_stock" and not past.words else blank
    past.settle(column, blank, decimals[0])
    if future:
        future.settle(column, blank, decimals[-1] or decimals[0])
    return column
