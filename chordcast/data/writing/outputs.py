"""A command's outputs, all or nothing: each is written aside, and only then are they put in place."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePosixPath
from types import TracebackType
from typing import NamedTuple, Self

import pyarrow as pa

from chordcast.data.remote.addresses import is_store, shown
from chordcast.data.remote.stores import upload
from chordcast.data.writing.formats import write_file
from chordcast.errors import ChordcastError, WriteError
from chordcast.replacing import FREE_SPACE, NO_ROOM, NONE_REPLACED, Replacement

# What is likeliest to fail goes first, while there is nothing to regret.
_DATABASE, _STORE, _FILE, _PRINTED = range(4)


class _Waiting(NamedTuple):
    turn: int
    name: str
    commit: Callable[[], list[str] | None]


class Outputs:
    """Commits when its block ends without an error. `notes` and `written` are then for the user."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.written: list[str] = []
        self._waiting: list[_Waiting] = []
        self._cleanups = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        with self._cleanups:
            for turn, name, commit in sorted(self._waiting, key=lambda each: each.turn) if error is None else ():
                with self._explained(name):
                    self.notes += commit() or []
                self.written += [name] * (turn != _PRINTED)

    @contextmanager
    def file(self, path: str | os.PathLike[str]) -> Iterator[Path]:
        """Yields where to write a file, or an object of a store."""
        with self._explained(name := shown(path)):
            if is_store(path):
                yield (local := self._scratch(PurePosixPath(name).name))
                self._waiting.append(_Waiting(_STORE, name, lambda: upload(local, str(path))))
                return
            replacement = self._cleanups.enter_context(closing(Replacement(path)))
            yield replacement.temporary
            replacement.flush()
            self._waiting.append(_Waiting(_FILE, name, replacement.commit))

    def tables(self, tables: Iterable[pa.Table], path: str | os.PathLike[str] | None, escape_formulas: bool) -> None:
        """Tables of one schema as one file, or as CSV on standard output."""
        if path is None or str(path) == "-":
            with self._explained("standard output"):
                self.notes += write_file(tables, held := self._scratch("printed.csv"), escape_formulas)
            self._waiting.append(_Waiting(_PRINTED, "standard output", lambda: _print(held)))
            return
        with self.file(path) as local:
            self.notes += write_file(tables, local, escape_formulas)

    def transaction(self, name: str, write: Callable[[], list[str]]) -> None:
        """A database's table, which `write` changes in one transaction."""
        self._waiting.append(_Waiting(_DATABASE, name, write))

    def _scratch(self, name: str) -> Path:
        return Path(self._cleanups.enter_context(tempfile.TemporaryDirectory(prefix="chordcast-")), name)

    @contextmanager
    def _explained(self, name: str) -> Iterator[None]:
        done = f"Already written: {', '.join(self.written)}. The rest are as they were." if self.written else ""
        try:
            yield
        except BrokenPipeError:
            raise
        except ChordcastError as error:
            if done:
                raise WriteError(f"{error} {done}") from None
            raise
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
            remedy = FREE_SPACE if error.errno in NO_ROOM else "Mend that, or write elsewhere."
            raise WriteError(f"Can't write {name}: {cause}. {remedy} {done or NONE_REPLACED}") from None


def _print(path: Path) -> None:
    sys.stdout.flush()
    with path.open("rb") as content:
        if hasattr(sys.stdout, "buffer"):
            shutil.copyfileobj(content, sys.stdout.buffer)
        else:
            sys.stdout.write(content.read().decode())
    sys.stdout.flush()
