"""How many processes a worker runs, and the one thread that each of them gets."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from pathlib import Path, PurePosixPath

from chordcast.errors import OptionError

# Children already fill the cores, and OpenMP threads started before a fork hang it.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or fewer under the quota of a container or a systemd unit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *filter(None, map(_quota, _control_groups(root)))])


def process_count(workers: int | None) -> int:
    """One a core for None, and for -1 as in scikit-learn."""
    if workers is None or (isinstance(workers, Integral) and workers == -1):
        return usable_cores()
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise OptionError(f"workers must be a whole number of at least 1, or -1 for one a core; got {workers!r}.")
    return int(workers)


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of all above them, in either version of cgroups."""
    yield from (root / "sys/fs/cgroup", root / "sys/fs/cgroup/cpu")
    with suppress(OSError, ValueError):
        memberships = (line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines())
        groups = {name: PurePosixPath(group) for _, names, group in memberships for name in names.split(",")}
        for line in (root / "proc/self/mountinfo").read_text(errors="replace").splitlines():
            _, _, _, top, mount_point, *_, kind, _, options = line.split(" ")
            if kind == "cgroup2" or (kind == "cgroup" and "cpu" in options.split(",")):
                group = groups.get("" if kind == "cgroup2" else "cpu", PurePosixPath(top))
                # A container sees only its own branch, mounted as if it were the whole tree.
                below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
                yield from (root / mount_point.lstrip("/") / folder for folder in (below, *below.parents))


def _quota(group: Path) -> int | None:
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / name).read_text() for name in files).split())
            if quota > 0:
                return math.ceil(quota / period)
    return None
