"""Writing a file whole or not at all, so that only its content changes."""

import errno
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chordcast.errors import OptionError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
FREE_SPACE = "Free some space there and in the temporary folder. No file was replaced."


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the suffix of `path`, whose content takes its place only if the block succeeds.

    A file that is replaced keeps its permissions and owner, and a symbolic link keeps pointing at it.
    """
    named, target = Path(path), Path(os.path.realpath(path))
    if not target.parent.is_dir():
        folder = target.parent if named.is_symlink() else named.parent
        raise OptionError(f"Can't write {named}: the folder {folder} doesn't exist. Create it first.")
    if named.is_dir():
        raise OptionError(f"Can't write {named}, which is a folder. Name a file.")
    try:
        former = named.stat()
    except FileNotFoundError:
        former = None
    if former and not stat.S_ISREG(former.st_mode):
        yield from _poured_into(named)
        return
    temporary = target.with_name(f".{target.stem[:40]}.{uuid.uuid4().hex[:8]}{named.suffix}")
    try:
        if former:  # Nobody may open the new content who couldn't open the old.
            temporary.touch(0o600, exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if former:
            _copy_access(target, former, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise OSError(error.errno, f"Can't write {named}: {os.strerror(error.errno)}. {FREE_SPACE}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _poured_into(device: Path) -> Iterator[Path]:
    """A pipe or a device is written to, once the content is whole, and never replaced."""
    with tempfile.TemporaryDirectory() as folder:
        yield (temporary := Path(folder, device.name))
        with temporary.open("rb") as content, device.open("wb") as sink:
            shutil.copyfileobj(content, sink)


def _copy_access(source: Path, former: os.stat_result, copy: Path) -> None:
    """As far as this user and the file system allow. Access control lists are extended attributes."""
    for owner in ((-1, former.st_gid), (former.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(copy, *owner)
    with suppress(OSError, AttributeError):
        for name in os.listxattr(source):
            with suppress(OSError):
                os.setxattr(copy, name, os.getxattr(source, name))
    with suppress(OSError):
        copy.chmod(stat.S_IMODE(former.st_mode))
