"""Numbering the series in the order that they first appear, with their ids kept as written."""

import csv
import io
import unicodedata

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
        joined = [name.replace(_JOINT, "/") for name in names]
        return joined if len(set(joined)) == len(joined) else [_quoted(name.split(_JOINT)) for name in names]


def _quoted(parts: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="/", lineterminator="").writerow(parts)
    return line.getvalue()


def tidied(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def spaced_twins(names: list[str]) -> dict[int, int]:
    """For ids that look the same as an earlier one, but for their spaces: code -> the earlier one's code."""
    untidy = {tidy for name in names if (tidy := tidied(name)) != name}
    if not untidy:
        return {}
    first: dict[str, int] = {}
    earliest = {
        code: first.setdefault(tidy, code) for code, name in enumerate(names) if (tidy := tidied(name)) in untidy
    }
    return {code: earlier for code, earlier in earliest.items() if code != earlier}
