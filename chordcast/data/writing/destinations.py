"""Refusing, before any work, an output that couldn't be written or that would replace an input."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from chordcast.data.remote.addresses import check_spelling, is_database, is_store, location, scheme_of, shown
from chordcast.data.remote.stores import check_store
from chordcast.data.writing.formats import format_of, is_parquet
from chordcast.errors import OptionError


def check_output(path: str | os.PathLike[str] | None, inputs: Iterable[object] = ()) -> None:
    """For a table."""
    if path is not None and str(path) != "-":
        check_spelling(path)
        if not is_database(path):
            format_of(Path(shown(path)))
        check_destination(path, inputs)


def check_destination(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """For a file of any kind, such as a model or a report."""
    check_spelling(path)
    if scheme_of(path) and not is_store(path):
        raise OptionError(f"Can't write this to {shown(path)}. Name a file; only a job's --output may be a database.")
    for source in inputs:
        if isinstance(source, str | os.PathLike) and _would_change(path, source):
            raise OptionError(
                f"The output {shown(path)} would overwrite the input {shown(source)}. Choose another name or folder."
            )
    if is_store(path):
        check_store(str(path))
        return
    target = Path(path)
    folder = Path(os.path.realpath(target)).parent if target.is_symlink() and not target.exists() else target.parent
    if target.is_dir():
        raise OptionError(f"The output {target} is a folder. Give a file's name.")
    if not folder.is_dir():
        raise OptionError(f"The output's folder {folder} doesn't exist. Create it, or choose another.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise OptionError(f"The output's folder {folder} isn't writable. Choose another.")


def check_distinct(outputs: Iterable[str]) -> None:
    places = [location(path) for path in outputs]
    if len(set(places)) < len(places):
        raise OptionError("Two flags name the same output file. Give each its own.")


def _would_change(output: str | os.PathLike[str], source: str | os.PathLike[str]) -> bool:
    ours, theirs = location(output), location(source)
    # A Parquet file written into an input folder would be read as history next time.
    if ours == theirs or (ours.startswith(f"{theirs}/") and is_parquet(shown(output))):
        return True
    with suppress(OSError, ValueError):
        return os.path.samestat(
            os.fstat(sys.stdin.fileno()) if source == "-" else Path(theirs).stat(), Path(ours).stat()
        )
    return False
