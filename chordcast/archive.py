"""The container of model files and reference sets: a zip of one JSON manifest and NumPy arrays, never a pickle."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from chordcast.arrays import Json
from chordcast.errors import ModelError, OptionError
from chordcast.replacing import atomic_path as atomic_path
from chordcast.version import VERSION

Arrays: TypeAlias = dict[str, NDArray[Any]]

# Unpacked, an archive may take FREE_BYTES or MOST_GROWTH times its own size, and never more than its kind's limit.
FREE_BYTES = 128_000_000
MOST_GROWTH = 50
LARGEST_BYTES = 2_000_000_000
LARGEST_BYTES_BY_KIND = {"reference set": 8_000_000_000}
LARGEST_MANIFEST_BYTES = 4_000_000
MOST_PARTS = 10_000

_MANIFEST = "manifest.json"
_INDEX_END = b"PK\x05\x06"
_BLOCK_BYTES = 1 << 20
_SAMPLED_VALUES = 1024
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError, NotImplementedError)


def with_prefix(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> Arrays:
    """Name one part's arrays so that they can share an archive with others."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def under_prefix(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> Arrays:
    """Undo `with_prefix`."""
    return {name.removeprefix(f"{prefix}/"): array for name, array in arrays.items() if name.startswith(f"{prefix}/")}


@dataclass(frozen=True)
class ArchiveFormat:
    """One kind of archive, and the newest version of it that this release writes and reads."""

    kind: str
    version: int
    remedy: str

    @property
    def largest_bytes(self) -> int:
        return LARGEST_BYTES_BY_KIND.get(self.kind, LARGEST_BYTES)

    def pack(self, content: Json, arrays: Arrays, compress: bool = True) -> bytes:
        """The same content always gives the same bytes, and they are within the limits of `unpack`."""
        manifest = {"kind": self.kind, "format": self.version, "written_by": VERSION, "content": content}
        compression = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1), compression)
            for name, array in sorted(arrays.items()):
                entry = zipfile.ZipInfo(f"{name}.npy")
                entry.compress_type = compression if compress and _shrinks(array) else zipfile.ZIP_STORED
                with archive.open(entry, "w", force_zip64=True) as stream:
                    np.lib.format.write_array(stream, np.asarray(array), allow_pickle=False)
        if excess := self._excess(archive, buffer.tell()):
            if compress:
                return self.pack(content, arrays, compress=False)
            raise ModelError(f"The {self.kind} is too large to store: {excess}. Use fewer series or members.")
        return buffer.getvalue()

    @contextmanager
    def unpack(self, data: bytes, origin: str) -> Iterator[tuple[Json, Arrays]]:
        """Yield the content and arrays. A part that the block finds missing or malformed is reported as damage."""
        # zipfile and NumPy answer a flipped bit with almost any kind of error.
        with self._naming_damage(origin, Exception), _open_whole(data) as archive:
            if excess := self._excess(archive, len(data)):
                raise ModelError(f"{origin} is damaged, or too large for a {self.kind}: {excess}. {self.remedy}")
            manifest = json.loads(_inflate(archive, _MANIFEST))
            self._check(manifest, origin)
            parts = ((name, _inflate(archive, name)) for name in archive.namelist() if name != _MANIFEST)
            arrays = {name.removesuffix(".npy"): _as_array(part) for name, part in parts if name.endswith(".npy")}
        with self._naming_damage(origin, *_MALFORMED):
            yield manifest["content"], arrays

    def read(self, path: str | os.PathLike[str]) -> bytes:
        try:
            if Path(path).stat().st_size > self.largest_bytes:
                raise ModelError(
                    f"{path} is larger than the {self.largest_bytes / 1e6:,.0f} MB that a {self.kind} may take. "
                    f"{self.remedy}"
                )
            return Path(path).read_bytes()
        except OSError as error:
            raise ModelError(f"Can't read the {self.kind} {path}: {error.strerror}. Check the path.") from None

    @contextmanager
    def _naming_damage(self, origin: str, *symptoms: type[Exception]) -> Iterator[None]:
        try:
            yield
        except (ModelError, OptionError, MemoryError):
            raise
        except symptoms as error:
            raise ModelError(
                f"{origin} is damaged, or isn't a chordcast {self.kind} ({str(error)[:200]}). {self.remedy}"
            ) from None

    def _excess(self, archive: zipfile.ZipFile, packed: int) -> str | None:
        """Which limit the archive's index passes, if any."""
        unpacked = sum(entry.file_size for entry in archive.infolist())
        allowed = min(max(FREE_BYTES, MOST_GROWTH * packed), self.largest_bytes)
        if max(unpacked, packed) > allowed:
            return f"it unpacks to {unpacked / 1e6:,.0f} MB, and a file of its size may take {allowed / 1e6:,.0f} MB"
        if archive.getinfo(_MANIFEST).file_size > LARGEST_MANIFEST_BYTES:
            return f"its manifest is larger than {LARGEST_MANIFEST_BYTES / 1e6:,.0f} MB"
        return f"it has more than {MOST_PARTS:,} parts" if len(archive.infolist()) > MOST_PARTS else None

    def _check(self, manifest: Json, origin: str) -> None:
        if manifest["kind"] != self.kind:
            raise ModelError(f"{origin} is a {manifest['kind']}, not a {self.kind}. {self.remedy}")
        if manifest["format"] > self.version:
            raise ModelError(
                f"{origin} has {self.kind} format {manifest['format']}, newer than this release reads "
                f"({self.version}). Upgrade chordcast to {manifest['written_by']} or later."
            )


def _shrinks(array: NDArray[Any]) -> bool:
    """By a sample. Deflating a network's weights takes long and saves little."""
    values = np.asarray(array).ravel()
    if values.size <= 4 * _SAMPLED_VALUES:
        return True
    sample = b"".join(part[:_SAMPLED_VALUES].tobytes() for part in np.array_split(values, 4))
    return len(zlib.compress(sample, 1)) < 0.9 * len(sample)


def _open_whole(data: bytes) -> zipfile.ZipFile:
    """zipfile passes over entries that a damaged index hides, so they are counted."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    end = data.rindex(_INDEX_END)
    if int.from_bytes(data[end + 10 : end + 12], "little") != min(len(set(archive.namelist())), 0xFFFF):
        raise ValueError("its index is incomplete")
    return archive


def _inflate(archive: zipfile.ZipFile, name: str) -> bytearray:
    """A block at a time, so that a part which is larger than the index says takes no more memory than that."""
    entry, content = archive.getinfo(name), bytearray()
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} has an unknown compression")
    with archive.open(entry) as stream:
        while block := stream.read(_BLOCK_BYTES):
            content += block
    return content


def _as_array(part: bytearray) -> NDArray[Any]:
    """Without a copy, and without allocating what its header claims."""
    header = io.BytesIO(part[:_BLOCK_BYTES])
    is_first_version = np.lib.format.read_magic(header) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, by_columns, dtype = read_header(header)
    if dtype.hasobject or not dtype.itemsize or math.prod(shape) * dtype.itemsize != len(part) - header.tell():
        raise ValueError("an array isn't what its header says")
    return np.ndarray(shape, dtype, part, header.tell(), order="F" if by_columns else "C")
