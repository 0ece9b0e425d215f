"""Holding tables in memory while they are small, and on disk once they aren't."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

import pyarrow as pa

from chordcast.errors import DataError

MEMORY_BYTES = 96 << 20


class Scratch:
    """Shelves of byte strings. The temporary folder is made only when one overflows, and goes with this object."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._shelves: dict[Hashable, list[pa.Buffer | bytes | Path]] = defaultdict(list)
        self._held = 0
        self._files = 0
        self._closers: list[Callable[[], object]] = []

    def new_path(self, suffix: str = "") -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="chordcast-input-")
        self._files += 1
        return Path(self._folder.name) / f"{self._files}{suffix}"

    def put(self, shelf: Hashable, content: pa.Buffer | bytes) -> None:
        if self._held + len(content) <= MEMORY_BYTES:
            self._held += len(content)
            self._shelves[shelf].append(content)
            return
        try:
            path = self.new_path()
            path.write_bytes(content)
        except OSError as error:
            raise DataError(
                f"A large input is sorted in {tempfile.gettempdir()}, which failed: {error.strerror}. "
                "Set TMPDIR to a folder with about 40 bytes free for each row."
            ) from None
        self._shelves[shelf].append(path)

    def read(self, shelf: Hashable) -> Iterator[pa.Buffer | bytes]:
        for item in self._shelves[shelf]:
            yield item.read_bytes() if isinstance(item, Path) else item

    def drain(self, shelf: Hashable) -> Iterator[pa.Buffer | bytes]:
        """Like `read`, freeing each item as it goes."""
        items = self._shelves.pop(shelf, [])[::-1]
        while items:
            item = items.pop()
            if isinstance(item, Path):
                yield item.read_bytes()
                item.unlink()
            else:
                self._held -= len(item)
                yield item

    def on_close(self, closer: Callable[[], object]) -> None:
        self._closers.append(closer)

    def close(self) -> None:
        while self._closers:
            self._closers.pop()()
        self._shelves.clear()
        if self._folder:
            self._folder.cleanup()


def packed(columns: dict[str, object] | pa.RecordBatch) -> pa.Buffer:
    batch = pa.record_batch(columns)

    def write(sink: pa.NativeFile) -> None:
        with pa.ipc.new_stream(sink, batch.schema) as writer:
            writer.write_batch(batch)

    # A buffer that grows as it is written is copied several times over.
    write(counter := pa.MockOutputStream())
    write(pa.FixedSizeBufferWriter(buffer := pa.allocate_buffer(counter.size())))
    return buffer


def unpacked(content: pa.Buffer | bytes) -> pa.RecordBatch:
    return pa.ipc.open_stream(content).read_next_batch()
