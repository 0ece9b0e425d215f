"""The peak memory of a command's largest process."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil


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
