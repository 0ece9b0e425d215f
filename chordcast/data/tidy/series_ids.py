"""Numbering the series in the order that they first appear, with their ids kept as written."""

import csv
import io
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import IntArray
from chordcast.data.raw_table import as_text

_JOINT = "\x1f"
_TYPES = {"double": "float64", "float": "float32"}


class SeriesIds:
    def __init__(self, trim: bool) -> None:
        self._trim = trim
        self._codes: dict[str, int] = {}
        self._types: set[str] = set()
        self._is_joined = False
        self._joined_names: list[str] = []

    def __len__(self) -> int:
        return len(self._codes)

    @property
    def arrow_type(self) -> str:
        """Numbers come back as numbers only if every id was one."""
        kind = next(iter(self._types)) if len(self._types) == 1 else "string"
        return kind if "int" in kind else _TYPES.get(kind, "string")

    def code(self, columns: list[pa.Array]) -> IntArray:
        """One code a row, from one or more columns without blanks."""
        self._is_joined = len(columns) > 1
        if self._is_joined:
            columns = [pc.binary_join_element_wise(*(self._text(column).fill_null("") for column in columns), _JOINT)]
        self._types.add(str(columns[0].type))
        encoded = columns[0].dictionary_encode()
        known = self._codes
        codes = [known.setdefault(name, len(known)) for name in self._text(encoded.dictionary).to_pylist()]
        return np.array(codes, dtype=np.int32)[encoded.indices.to_numpy()]

    def _text(self, column: pa.Array) -> pa.Array:
        return pc.utf8_trim_whitespace(as_text(column)) if self._trim else as_text(column)

    def finish(self) -> list[str]:
        """The ids by code. Parts are joined by '/', and quoted if two ids would otherwise be one."""
        names, self._codes = list(self._codes), {}
        if not self._is_joined:
            return names
        self._joined_names = names
        joined = [name.replace(_JOINT, "/") for name in names]
        return joined if len(set(joined)) == len(joined) else [quoted_id(name.split(_JOINT)) for name in names]

    def keys(self, ids: list[str]) -> list[tuple[str, ...]]:
        """The parts that each of the finished ids was made from."""
        return [tuple(name.split(_JOINT)) for name in self._joined_names] or [(name,) for name in ids]


def quoted_id(parts: Sequence[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="/", lineterminator="").writerow(parts)
    return line.getvalue()


def tidied(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def folded(name: str) -> str:
    """'Sale', 'sale' and 'Sale.' alike."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
