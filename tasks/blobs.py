"""Named values as one blob, in pieces that any Redis takes. A reader gets all of a value, or learns of the loss.

A blob's head is stored last, at the blob's place. It names the fields of the later pieces by a hash of the content,
so two attempts at one unit can't mix their pieces.
"""

import hashlib
import json
import struct
from collections.abc import Callable, Mapping
from typing import NamedTuple

# A quarter of the least that proto-max-bulk-len and client-query-buffer-limit can be.
PIECE_BYTES = 1 << 18

_HEADER = struct.Struct(">8sQ")  # the hash, and the length of the index that the content starts with


class Lost(BaseException):
    """Redis lacks a field. Like KeyboardInterrupt, this passes through handlers for a series' own errors.

    `place` is that of the unit which can make it again, and is empty for what only the submitter had.
    """

    def __init__(self, part: str, field: str, place: str = "") -> None:
        super().__init__(part, field, place)
        self.part, self.field, self.place = part, field, place


class Pieces(NamedTuple):
    """`first` goes in `field`, and the `later` ones in fields that are `stem` and their number."""

    field: str
    first: bytes
    stem: str
    later: list[memoryview]

    def later_fields(self) -> dict[str, memoryview]:
        return {f"{self.stem}{number}": piece for number, piece in enumerate(self.later, start=1)}


def cut(field: str, value: bytes, first_bytes: int) -> Pieces:
    """A value with no head, for the ledger to join again."""
    return Pieces(field, value[:first_bytes], _stem(field, _hash(value)), _pieces(value, first_bytes))


def wrap(place: str, values: Mapping[str, bytes]) -> Pieces:
    index = json.dumps({name: len(value) for name, value in values.items()}).encode()
    digest = _hash(content := b"".join([index, *values.values()]))
    head = _HEADER.pack(digest, len(index)) + content[:PIECE_BYTES]
    return Pieces(place, head, _stem(place, digest), _pieces(content, PIECE_BYTES))


class Blob:
    """Raises Lost. It keeps its head and its index, and fetches the rest as it is asked for."""

    def __init__(self, read: Callable[[str, str], bytes | None], part: str, place: str) -> None:
        self._read, self._part, self._place = read, part, place
        head = self._field(place)
        digest, start = _HEADER.unpack_from(head)
        self._first, self._stem = head[_HEADER.size :], _stem(place, digest)
        self.spans: dict[str, tuple[int, int]] = {}
        for name, size in json.loads(self._between(0, start)).items():
            self.spans[name], start = (start, start + size), start + size

    def get(self, name: str) -> bytes | None:
        """None if it never held such a value."""
        return self._between(*self.spans[name]) if name in self.spans else None

    def as_stored(self) -> dict[str, bytes]:
        """Every value."""
        content = self._between(0, max((end for _, end in self.spans.values()), default=0))
        return {name: content[start:end] for name, (start, end) in self.spans.items()}

    def _between(self, start: int, end: int) -> bytes:
        numbers = range(start // PIECE_BYTES, -(-end // PIECE_BYTES))
        content = b"".join(self._field(f"{self._stem}{number}") if number else self._first for number in numbers)
        return content[start % PIECE_BYTES :][: end - start]

    def _field(self, field: str) -> bytes:
        if (value := self._read(self._part, field)) is None:
            raise Lost(self._part, field, self._place)
        return value


def _pieces(content: bytes, first: int) -> list[memoryview]:
    return [memoryview(content)[start : start + PIECE_BYTES] for start in range(first, len(content), PIECE_BYTES)]


def _hash(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:8]


def _stem(field: str, digest: bytes) -> str:
    return f"{field}/{digest.hex()}/"
