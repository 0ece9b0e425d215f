"""Pool members that misbehave on marked series, installed through an entry point as a user's own would be."""

import ctypes
import os
import time
from dataclasses import dataclass
from pathlib import Path

from chordcast.pool.random_walks import Drift

# A series is marked by its first value.
SEGFAULTS, HANGS, WAITS, SEGFAULTS_LATER = 666.0, 777.0, 888.0, 999.0


@dataclass(frozen=True)
class Troublesome:
    """Drift, except on marked series. One that WAITS writes its process id in `gate`, and waits while that is shut."""

    gate: str = ""
    name: str = "troublesome"
    length: int = 0  # if given, only a history of this length waits

    def forecast(self, y, seasons, horizon, seed):
        if y[0] == SEGFAULTS:
            ctypes.string_at(0)
        if y[0] == HANGS:
            ctypes.PyDLL(None).sleep(3600)  # It holds the interpreter's lock, as compiled code may.
        if y[0] == WAITS and self.gate and self.length in (0, len(y)):
            Path(self.gate, f"{os.getpid()}.waiting").touch()
            while Path(self.gate, "shut").exists():
                time.sleep(0.02)
        forecast = Drift().forecast(y, seasons, horizon, seed)
        if y[0] == SEGFAULTS_LATER:
            forecast.__class__ = type("CrashesAfterItsFit", (type(forecast),), {"quantiles": _crash_after_the_check})
        return forecast


def _crash_after_the_check(forecast, probabilities):
    if len(probabilities) != 2:
        ctypes.string_at(0)
    return type(forecast).__mro__[1].quantiles(forecast, probabilities)
