"""Named values as one compressed object in a job's store. Redis keeps its head: its name, and each value's place."""

import hashlib
import json
import time
import zlib
from collections.abc import Mapping

import pyarrow as pa

from chordcast.tasks.blobs import Lost, Pieces
from chordcast.tasks.store import JobFolder, Unseen

_SIZE_BYTES, _PAUSE_SECONDS = 8, 0.2


def _compressed(value: bytes) -> bytes:
    return len(value).to_bytes(_SIZE_BYTES) + pa.compress(value, "zstd", asbytes=True)


def decompressed(stored: bytes) -> bytes:
    return pa.decompress(memoryview(stored)[_SIZE_BYTES:], int.from_bytes(stored[:_SIZE_BYTES]), "zstd", asbytes=True)


def put_object(folder: JobFolder, place: str, values: Mapping[str, bytes]) -> Pieces:
    """Its name holds a hash of its content, so two attempts at one unit never write different things to one object."""
    parts, index, start = [_compressed(value) for value in values.values()], {}, 0
    for name, part in zip(values, parts, strict=True):
        index[name], start = (start, start + len(part), zlib.crc32(part)), start + len(part)
    name = f"{place.replace('/', '.')}.{hashlib.sha256(content := b''.join(parts)).hexdigest()[:16]}"
    if content:
        folder.write(name, content)
    return Pieces(place, json.dumps([name, index]).encode(), "", [])


class StoredObject:
    """Read as a `Blob` is. An object that is missing or damaged is lost only after `seconds`, since it may be late."""

    def __init__(self, folder: JobFolder, seconds: float, part: str, place: str, head: bytes | None) -> None:
        if head is None:
            raise Lost(part, place, place)
        self._folder, self._seconds, self._part, self._place = folder, seconds, part, place
        self._name, self._index = json.loads(head)

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def get(self, name: str) -> bytes | None:
        return decompressed(self._parts([name])[name]) if name in self._index else None

    def as_stored(self) -> dict[str, bytes]:
        """Every value, still compressed."""
        return self._parts(list(self._index)) if self._index else {}

    def _parts(self, names: list[str]) -> dict[str, bytes]:
        """These lie side by side, so one request fetches them."""
        places, deadline = [self._index[name] for name in names], time.monotonic() + self._seconds
        first = places[0][0]
        while True:
            content = self._folder.read(self._name, first, places[-1][1])
            parts = [content[start - first : end - first] for start, end, _ in places]
            if all(zlib.crc32(part) == checksum for part, (*_, checksum) in zip(parts, places, strict=True)):
                return dict(zip(names, parts, strict=True))
            if not self._folder.exists():  # It may be only this machine's mount that has gone.
                raise Unseen(self._folder.address)
            if time.monotonic() > deadline:
                raise Lost(self._part, f"object {self._name}", self._place)
            time.sleep(_PAUSE_SECONDS)
