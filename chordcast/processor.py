"""What compiled code depends on."""

import platform
from contextlib import suppress
from pathlib import Path


def processor() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.machine())
    return platform.machine()
