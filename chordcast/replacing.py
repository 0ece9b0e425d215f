"""Writing a file whole or not at all, so that only its content changes."""

import errno
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from chordcast.errors import OptionError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
FREE_SPACE = "Free some space there and in the temporary folder."
NONE_REPLACED = "No file was replaced."


class Replacement:
    """New content for `path`, held in `temporary`, which has the same extension, until `commit`.

    A file that is replaced keeps its permissions and owner, and a symbolic link keeps pointing at it.
    A pipe or a device is written to, and never replaced.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        named, target = Path(path), Path(os.path.realpath(path))
        if not target.parent.is_dir():
            folder = target.parent if named.is_symlink() else named.parent
            raise OptionError(f"Can't write {named}: the folder {folder} doesn't exist. Create it first.")
        if named.is_dir():
            raise OptionError(f"Can't write {named}, which is a folder. Name a file.")
        self._named, self._target, self._former = named, target, named.stat() if named.exists() else None
        self._is_device = self._former is not None and not stat.S_ISREG(self._former.st_mode)
        name = f".{target.stem[:40]}.{uuid.uuid4().hex[:8]}{''.join(named.suffixes[-2:])[-40:]}"
        self.temporary = Path(tempfile.gettempdir() if self._is_device else target.parent, name)
        if self._former:  # Nobody may open the new content who couldn't open the old.
            self.temporary.touch(0o600, exist_ok=False)

    def flush(self) -> None:
        """The last step at which a full disk can show."""
        with self.temporary.open("rb+") as written:
            os.fsync(written.fileno())

    def commit(self) -> None:
        if self._is_device:
            with self.temporary.open("rb") as content, self._named.open("wb") as sink:
                shutil.copyfileobj(content, sink)
            return
        if self._former:
            _copy_access(self._target, self._former, self.temporary)
        self.temporary.replace(self._target)

    def close(self) -> None:
        with suppress(OSError):
            self.temporary.unlink()


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, whose content takes the place of `path` only if the block succeeds."""
    try:
        with closing(Replacement(path)) as replacement:
            yield replacement.temporary
            replacement.flush()
            replacement.commit()
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        cause = os.strerror(error.errno)
        raise OSError(error.errno, f"Can't write {path}: {cause}. {FREE_SPACE} {NONE_REPLACED}") from None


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
