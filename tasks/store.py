"""A shared folder or a bucket that holds a job's series, models and results, so that Redis needn't.

A job has a folder of its own there, and nothing outside such folders is ever removed.
"""

import os
import re
import secrets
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
_PAUSE_SECONDS, _SECONDS_BETWEEN_REMINDERS, _BRIEFLY = 0.5, 60.0, Patience(0)
_SECRET_VARIABLE = re.compile("(?i)secret|token|passw|key|sas|connection_string")
_SHORTEST_SECRET = 8

Answer = TypeVar("Answer")


class StoreError(BrokerError):
    """The store is full or away, and may yet come back."""


class Unseen(StoreError):
    """This machine can't see the job's folder in its store."""

    WORDS = "it can't see the job's input in the store"

    def __init__(self, address: str) -> None:
        super().__init__(
            f"{self.WORDS} {address}. Mount that, or say where it is with --store or "
            "CHORDCAST_STORE. If the store has lost the input, submit the job again."
        )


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
    if re.search(r"[*?\[]|::", address):  # fsspec would take it for a pattern, and remove what that matches.
        raise OptionError(f"--store {address} can't have *, ?, [ or :: in it. Choose another name.")
    return address.rstrip("/")


def is_there(address: str) -> bool:
    """A bucket is taken to be, since asking one that is away raises StoreError."""
    return is_store(address) or Path(address).is_dir()


def is_lost(address: str, job_id: str) -> bool:
    """Whether the store is there, and the job's folder isn't."""
    try:
        return is_there(address) and not JobFolder.found([address], job_id)
    except (StoreError, InputError):
        return False


def folder_of(job_id: str, address: str, own_store: str | None, patience: Patience = _BRIEFLY) -> "JobFolder":
    """`address` is the job's store, and `own_store` is where this machine may have that."""
    if folder := JobFolder.found([own_store, address], job_id, patience):
        return folder
    raise Unseen(address)


class JobFolder:
    """A call waits for the store as long as `patience` waits for a Redis that is away, and then raises StoreError."""

    def __init__(self, address: str, job_id: str, patience: Patience = _BRIEFLY) -> None:
        self.address, self.patience, self._name = address, patience, f"chordcast-job-{job_id}"
        self._told, self._told_at = "", 0.0

    @classmethod
    def found(cls, addresses: list[str | None], job_id: str, patience: Patience = _BRIEFLY) -> Self | None:
        """At the first address that has it. Another machine may mount the store elsewhere, or have another store."""
        *others, last = (cls(address, job_id, patience) for address in dict.fromkeys(filter(None, addresses)))
        for folder in others:
            with suppress(Exception):
                if folder._exists():
                    return folder
        return last if last.exists() else None

    def exists(self) -> bool:
        return self._insisting("read", self._exists)

    def create(self) -> None:
        """Raises OptionError if it can't be written."""
        try:
            if self._is_local:
                Path(self.address).mkdir(exist_ok=True)
                Path(self._path).mkdir()
                _permit(Path(self._path), like=self.address)
            self._put("about", b"A job of chordcast. `chordcast jobs delete` removes it.\n")
        except InputError:
            raise
        except Exception as error:  # Each store's library has errors of its own, with no common root.
            raise OptionError(
                f"Can't write to the store {self.address}: {self._cause(error)}. Check --store."
            ) from None

    def check_writable(self) -> None:
        self.write(name := f".{secrets.token_hex(8)}", b"?")
        with suppress(Exception):  # It goes with the folder otherwise.
            self._system.rm_file(f"{self._path}/{name}")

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

    def remove(self) -> None:
        def remove() -> None:
            with suppress(FileNotFoundError):
                self._system.rm(self._path, recursive=True)

        self._insisting("clean", remove)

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
        except (FileNotFoundError, NotADirectoryError):
            return False

    def _put(self, name: str, content: bytes) -> None:
        if not self._is_local:  # An object appears whole by itself.
            self._system.pipe_file(f"{self._path}/{name}", content)
            return
        aside = Path(self._path, f".{secrets.token_hex(8)}")
        try:
            aside.write_bytes(content)
            _permit(aside, like=self._path, mask=0o666)
            aside.replace(Path(self._path, name))
        finally:
            aside.unlink(missing_ok=True)

    def _cause(self, error: Exception) -> str:
        text = getattr(error, "strerror", None) or str(error) or type(error).__name__
        return reason(Exception(_without_secrets(text)), self.address)

    def _insisting(self, action: str, attempt: Callable[[], Answer]) -> Answer:
        started = time.monotonic()
        while True:
            try:
                return attempt()
            except InputError:
                raise
            except Exception as error:
                trouble = f"Can't {action} the store {self.address}: {self._cause(error)}."
                is_lasting = isinstance(error, FileNotFoundError | PermissionError)
            if is_lasting or time.monotonic() - started >= self.patience.away:
                raise StoreError(f"{trouble} Check that it is there, allows this user, and has room.")
            if trouble != self._told or time.monotonic() - self._told_at > _SECONDS_BETWEEN_REMINDERS:
                self._told, self._told_at = trouble, time.monotonic()
                self.patience.announce(f"{trouble} Still trying.")
            time.sleep(_PAUSE_SECONDS)


def _permit(path: Path, like: str, mask: int = 0o7777) -> None:
    """Whoever may use the store may use this, whatever the writer's umask. Some mounts have no permissions to set."""
    with suppress(OSError):
        path.chmod(Path(like).stat().st_mode & mask)


def _without_secrets(text: str) -> str:
    """A library's error may repeat a header, a signed URL or a proxy's login."""
    for name, value in os.environ.items():
        if _SECRET_VARIABLE.search(name) and len(value.strip()) >= _SHORTEST_SECRET:
            text = text.replace(value.strip(), "***")
    return re.sub(r"(://)(?:[^/\s]*@)?([^?\s]*)(?:\?[^\s\"']*)?", r"\1\2", text)
