"""Static columns: one value a series, which a blank cell neither gives nor contradicts."""

import unicodedata

import numpy as np
import pyarrow as pa

from chordcast.arrays import IntArray
from chordcast.data.raw_table import as_text
from chordcast.errors import DataError

_NONE = -1


class AttributeTable:
    def __init__(self, name: str, labels: list[str]) -> None:
        self.labels = labels
        self._name = name
        self._words: list[dict[str, int]] = [{} for _ in labels]
        self._spellings: dict[str, str] = {}
        self._held = np.full((0, len(labels)), _NONE, dtype=np.int32)
        self._conflict: tuple[int, int, int, int] | None = None  # row, series, column and the other word

    def add(self, codes: IntArray, columns: list[pa.Array], rows: IntArray) -> None:
        self._grow(int(codes.max()) + 1)
        for place, column in enumerate(columns):
            words, encoded = self._words[place], column.dictionary_encode()
            distinct = list(map(self._as_first_spelled, as_text(encoded.dictionary).to_pylist()))
            numbers = np.array([*(words.setdefault(word, len(words)) if word else _NONE for word in distinct), _NONE])
            given, held = numbers[encoded.indices.fill_null(len(distinct)).to_numpy()], self._held[:, place]
            new = np.flatnonzero((given != _NONE) & (held[codes] == _NONE))[::-1]
            held[codes[new]] = given[new]
            if self._conflict is None and (differs := (given != _NONE) & (given != held[codes])).any():
                first = int(np.argmax(differs))
                self._conflict = (int(rows[first]), int(codes[first]), place, int(given[first]))

    def _as_first_spelled(self, cell: str | None) -> str:
        """An accent may be one character or two."""
        word = (cell or "").strip()
        return word if word.isascii() else self._spellings.setdefault(unicodedata.normalize("NFC", word), word)

    def check(self, ids: list[str]) -> None:
        self._grow(len(ids))
        if self._conflict:
            row, code, place, other = self._conflict
            words, label = list(self._words[place]), self.labels[place]
            raise DataError(
                f"{self._name}, row {row}: the static column {label!r} varies within series {ids[code]!r}, which has "
                f"both {words[self._held[code, place]][:40]!r} and {words[other][:40]!r}. Correct it, or if it does "
                f"change over time, name {label!r} in --covariates instead."
            )

    def column(self, place: int) -> pa.Array:
        """Each series' text, or null."""
        held = self._held[:, place]
        return pa.array(list(self._words[place]), pa.string()).take(pa.array(held, mask=held == _NONE))

    def _grow(self, count: int) -> None:
        if count > len(self._held):
            self._held = np.pad(self._held, ((0, count - len(self._held)), (0, 0)), constant_values=_NONE)
