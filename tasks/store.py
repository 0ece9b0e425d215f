"""A shared folder or a bucket that holds a job's series, models and results, so that Redis needn't.

A job has a folder of its own there, and nothing outside such folders is ever removed.
"""

import os
import secrets
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

from chordcast.data.remote.addresses import check_spelling, is_store, reason, scheme_of, shown
from chordcast.errors import BrokerError, InputError, OptionError
from chordcast.tasks.connection import Patience

VARIABLE = "CHORDCAST_STORE"
_PAUSE_SECONDS, _BRIEFLY = 0.5, Patience(0)

Answer = TypeVar("Answer")


class StoreError(BrokerError):
    """The store is full or away, and may yet come back."""


def store_address(given: str | os.PathLike[str] | None = None) -> str | None:
    """The one given, or else VARIABLE's, in the form that goes into Redis."""
    if not (address := os.fspath(os.environ.get(VARIABLE, "") if given is None else given)):
        return None
    check_spelling(address)
    if scheme_of(address) in (None, "file"):
        return str(Path(address.removeprefix("file://")).expanduser().absolute())
    if not is_store(address):
        raise OptionError(f"--store must be a folder or a bucket such as s3://bucket/jobs; got {shown(address)}.")
    if shown(address) != address:
        raise OptionError(f"--store {shown(address)} can't hold credentials. Put them in each machine's environment.")
    return address.rstrip("/")


def is_lost(address: str, job_id: str) -> bool:
    """Whether the store is there, and the job's folder isn't."""
    try:
        return (is_store(address) or Path(address).is_dir()) and not JobFolder.found([address], job_id)
    except StoreError:
        return False


class JobFolder:
    def __init__(self, address: str, job_id: str, patience: Patience = _BRIEFLY) -> None:
        self.address, self._name, self._patience = address, f"chordcast-job-{job_id}", patience

    @classmethod
    def found(cls, addresses: list[str | None], job_id: str, patience: Patience = _BRIEFLY) -> Self | None:
        """At the first address that has it. Another machine may mount the store elsewhere."""
        folders = (cls(address, job_id, patience) for address in dict.fromkeys(filter(None, addresses)))
        return next((folder for folder in folders if folder._insisting("read", folder._exists)), None)

    def create(self) -> None:
        """Raises OptionError if it can't be written."""
        try:
            if self._is_local:
                Path(self.address).mkdir(exist_ok=True)
                Path(self._path).mkdir()
                shutil.copymode(self.address, self._path)  # so that workers who may write the store may write here
            self._put("about", b"A job of chordcast. `chordcast jobs delete` removes it.\n")
        except InputError:
            raise
        except Exception as error:  # Each store's library has errors of its own, with no common root.
            raise OptionError(
                f"Can't write to the store {self.address}: {self._cause(error)}. Check --store."
            ) from None

    def write(self, name: str, content: bytes) -> None:
        self._insisting("write to", lambda: self._put(name, content))

    def read(self, name: str, start: int, end: int) -> bytes:
        """Shorter if the object is cut off or isn't there."""

        def part() -> bytes:
            try:
                return bytes(self._system.cat_file(f"{self._path}/{name}", start=start, end=end))
            except OSError as error:
                # A bucket refuses a range that lies beyond an object's end.
                if isinstance(error, FileNotFoundError) or "range" in str(error).lower():
                    return b""
                raise

        return self._insisting("read", part)

    def remove(self) -> bool:
        """Whether the store could be reached. An empty bucket can't be told from a missing folder of it."""

        def removed() -> bool:
            with suppress(FileNotFoundError):
                self._system.rm(self._path, recursive=True)
            return not self._is_local or Path(self.address).is_dir()

        return self._insisting("clean", removed)

    @property
    def _is_local(self) -> bool:
        return not is_store(self.address)

    @cached_property
    def _place(self) -> tuple[Any, str]:
        from chordcast.data.remote.stores import file_system

        return file_system(self.address)

    @property
    def _system(self) -> Any:
        return self._place[0]

    @property
    def _path(self) -> str:
        return f"{self._place[1].rstrip('/')}/{self._name}"

    def _exists(self) -> bool:
        try:
            return bool(self._system.info(self._path))
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return False

    def _put(self, name: str, content: bytes) -> None:
        if not self._is_local:  # An object appears whole by itself.
            self._system.pipe_file(f"{self._path}/{name}", content)
            return
        aside = Path(self._path, f".{secrets.token_hex(8)}")
        try:
            aside.write_bytes(content)
            aside.replace(Path(self._path, name))
        finally:
            aside.unlink(missing_ok=True)

    def _cause(self, error: Exception) -> str:
        return getattr(error, "strerror", None) or reason(error, self.address)

    def _insisting(self, action: str, attempt: Callable[[], Answer]) -> Answer:
        started, told = time.monotonic(), ""
        while True:
            try:
                return attempt()
            except InputError:
                raise
            except Exception as error:
                trouble = f"Can't {action} the store {self.address}: {self._cause(error)}."
                is_removed = isinstance(error, FileNotFoundError)
            if is_removed or time.monotonic() - started >= self._patience.away:
                raise StoreError(f"{trouble} Check that it is there and has room.")
            if trouble != told:
                self._patience.announce(f"{(told := trouble)} Still trying.")
            time.sleep(_PAUSE_SECONDS)
