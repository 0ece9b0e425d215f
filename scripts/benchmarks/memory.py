"""The CPU time and peak memory of commands and their children."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from scripts.benchmarks.fleet import Process


class Meter:
    """The CPU time and peak resident memory of some processes and their children."""

    def __init__(self, *roots: Process) -> None:
        self._roots = roots
        self._seconds: dict[int, float] = {}
        self.peak_bytes = 0
        self.sample()
        self._seconds_before = sum(self._seconds.values())

    @property
    def cpu_seconds(self) -> float:
        return sum(self._seconds.values()) - self._seconds_before

    def sample(self) -> None:
        for root in self._roots:
            with suppress(psutil.Error, OSError):
                for process in [psutil.Process(root.pid), *root.children()]:
                    self._seconds[process.pid] = sum(process.cpu_times()[:2])
                    self.peak_bytes = max(self.peak_bytes, _peak_bytes(process))


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps the true peak. Elsewhere it is the largest sample."""
    status = Path(f"/proc/{process.pid}/status")
    peaks = [line for line in status.read_text().splitlines() if line.startswith("VmHWM")] if status.exists() else []
    return int(peaks[0].split()[1]) * 1024 if peaks else int(process.memory_info().rss)


def peak_bytes(words: str, folder: str) -> int:
    """Runs `chordcast WORDS` there."""
    process, peak = subprocess.Popen([sys.executable, "-m", "chordcast", *words.split()], cwd=folder), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
            peak = max(peak, *(member.memory_info().rss for member in family))
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(process.returncode)
    return peak
