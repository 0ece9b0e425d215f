"""Compiling every kernel once, before workers fork. Asking whether that is needed imports no numba."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import platformdirs

from chordcast.processor import processor

COMPILING_NOTE = "Compiling the numerical kernels. This takes up to a minute, once after each install or upgrade."

_PACKAGE = Path(__file__).resolve().parent


def is_compiled() -> bool:
    """Whether an earlier `compile_kernels` cached these same sources, and its files are still there."""
    try:
        record = json.loads(_record_path().read_text())
        return record["sources"] == _sources_hash() and all(Path(name).exists() for name in record["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return False


def compile_kernels(announce: Callable[[str], None]) -> None:
    """Fill the disk cache unless it is full. Of several processes that ask at once, one compiles and the rest wait."""
    if is_compiled():
        return
    announce(COMPILING_NOTE)
    with _only_compiler():
        if not is_compiled():
            sources = _sources_hash()
            load_kernels()
            _write_record(sources)


@contextmanager
def announcing_compilation(announce: Callable[[str], None]) -> Iterator[None]:
    """For a job in this process, which compiles only the kernels that it meets."""
    from numba.core import event

    notes = [COMPILING_NOTE]

    class Announcer(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if notes:
                announce(notes.pop())

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def load_kernels() -> None:
    """Run every kernel once, so that children forked afterwards share the loaded code."""
    import numpy as np

    from chordcast.features.registry import ALL_FEATURE_NAMES, feature_vector
    from chordcast.pool.ets import Ets
    from chordcast.pool.fits import PoolFits
    from chordcast.pool.registry import FFORMA_POOL

    steps = np.arange(60.0)
    y = 50 + steps + 8 * np.sin(steps * np.pi / 2) + np.random.default_rng(0).normal(size=len(steps))
    for seasons in ((), (4.0,), (4.0, 12.0)):
        feature_vector(y, seasons, ALL_FEATURE_NAMES)
        fits = PoolFits("warm-up", y, seasons, 4, 0, [Ets(error="M", name="simulated")])
        for name in (*FFORMA_POOL, "deep", "simulated"):
            fits[name]
    _load_other_kernels()


def _load_other_kernels() -> None:
    """Those of preparation, drivers, hierarchies and trees, with the types that their callers give them."""
    import numpy as np

    from chordcast.learners.auto.driver_views import fill_views, standardised
    from chordcast.numerics import local_means, medians
    from chordcast.numerics.fading import fading_mean
    from chordcast.numerics.mirrored_draws import add_mirrored_draws
    from chordcast.numerics.profile_errors import profile_errors
    from chordcast.numerics.ridge import solve_ridge
    from chordcast.numerics.rollout import rollout_cost
    from chordcast.numerics.simple_smoothing import smoothing_errors
    from chordcast.numerics.trees import Trees

    y, one = np.ones(8), np.zeros(1, dtype=np.int32)
    medians.running_median(y, 100)
    medians.running_mean(y, 2)
    medians.phase_medians(y, 2.0, 2)
    medians.key_means(np.arange(8), y, 8)
    local_means.less_local_mean(np.ones((8, 2)), y, 1, -1, 1)
    medians.moments(y)
    fading_mean(y, 0.5)
    solve_ridge(np.eye(8), y, np.eye(8))
    fill_views(*standardised(np.ones((2, 8)), 4), 1, 1, np.arange(2), np.arange(2), np.zeros((2, 18), np.float32))
    profile_errors(y, 1, 1, 1)
    smoothing_errors(y, y, y)
    add_mirrored_draws(np.ones((2, 2)), np.ones((2, 2)), 1.0, np.zeros((2, 2), dtype=np.int64), np.zeros((2, 4)))
    rollout_cost(np.ones((2, 2)), y, 1.0, y[:0], y[:0], y[:0], y, 0, 1, False)
    leaf, value = np.full(1, -1, dtype=np.int16), np.zeros(1, dtype=np.float32)
    Trees(one, one, leaf, value, one, one, value.reshape(1, 1), value, value).predict(np.zeros((1, 1)))


def _record_path() -> Path:
    """One record for each combination of what numba's own cache depends on."""
    setting = [os.environ.get(name, "") for name in ("NUMBA_CACHE_DIR", "NUMBA_CPU_NAME")]
    key = "\n".join([str(_PACKAGE), sys.version, version("numba"), processor(), *setting])
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("chordcast"))
    return folder / f"kernels-{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"


def _sources_hash() -> str:
    paths = sorted(_PACKAGE.rglob("*.py"))
    sources = (path.read_bytes() for path in paths)
    return hashlib.sha256(b"".join(source for source in sources if b"numerics.jit import" in source)).hexdigest()


@contextmanager
def _only_compiler() -> Iterator[None]:
    """Without a lock (on Windows, or with no writable folder) processes may compile twice, which is only slower."""
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            path = _record_path().with_suffix(".lock")
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX)
        yield


def _write_record(sources: str) -> None:
    from chordcast.archive import atomic_path
    from chordcast.errors import ChordcastError
    from chordcast.numerics.jit import cache_folders

    files = sorted(str(path) for folder in cache_folders for path in Path(folder).glob("*.nbi"))
    if files:
        with suppress(OSError, ChordcastError), atomic_path(_record_path()) as temporary:
            temporary.write_text(json.dumps({"sources": sources, "files": files}))
