"""The container of model files and reference sets: a zip of one JSON manifest and NumPy arrays, never a pickle."""

import io
import json
import os
import uuid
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
from chordcast.version import VERSION

Arrays: TypeAlias = dict[str, NDArray[Any]]
_MANIFEST = "manifest.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, IndexError, TypeError, ValueError, NotImplementedError)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place only if the block succeeds."""
    target = Path(path)
    if not target.parent.is_dir():
        raise OptionError(f"Can't write {target}: the folder {target.parent} doesn't exist. Create it first.")
    temporary = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        yield temporary
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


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

    def pack(self, content: Json, arrays: Arrays, compress: bool = True) -> bytes:
        """The same content always gives the same bytes."""
        manifest = {"kind": self.kind, "format": self.version, "written_by": VERSION, "content": content}
        compression = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1), compression)
            for name, array in sorted(arrays.items()):
                entry = zipfile.ZipInfo(f"{name}.npy")
                entry.compress_type = compression
                with archive.open(entry, "w", force_zip64=True) as stream:
                    np.lib.format.write_array(stream, np.asarray(array), allow_pickle=False)
        return buffer.getvalue()

    @contextmanager
    def unpack(self, data: bytes, origin: str) -> Iterator[tuple[Json, Arrays]]:
        """Yield the content and arrays. A part that the block finds missing or malformed is reported as damage."""
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                manifest = json.loads(archive.read(_MANIFEST))
                self._check(manifest, origin)
                arrays = {
                    name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                    for name in archive.namelist()
                    if name.endswith(".npy")
                }
            yield manifest["content"], arrays
        except (ModelError, OptionError):
            raise
        except _DAMAGE as error:
            raise ModelError(
                f"{origin} is damaged, or isn't a chordcast {self.kind} ({error}). {self.remedy}"
            ) from None

    def read(self, path: str | os.PathLike[str]) -> bytes:
        try:
            return Path(path).read_bytes()
        except OSError as error:
            raise ModelError(f"Can't read the {self.kind} {path}: {error.strerror}. Check the path.") from None

    def _check(self, manifest: Json, origin: str) -> None:
        if manifest["kind"] != self.kind:
            raise ModelError(f"{origin} is a {manifest['kind']}, not a {self.kind}. {self.remedy}")
        if manifest["format"] > self.version:
            raise ModelError(
                f"{origin} has {self.kind} format {manifest['format']}, newer than this release reads "
                f"({self.version}). Upgrade chordcast to {manifest['written_by']} or later."
            )
