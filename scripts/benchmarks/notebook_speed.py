"""`chordcast.forecast` on M3 monthly with one process and with two, from a script that has no `__main__` guard.

    python -m scripts.benchmarks.notebook_speed

It needs two idle cores. Each time is of the call alone, in a new interpreter, and includes starting the workers.
The two take turns, three times each, and their medians are compared.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import pandas as pd

from chordcast.warmup import compile_kernels

SCRIPT = """
import sys, time, chordcast
started = time.monotonic()
result = chordcast.forecast("dataset:m3-monthly", 18, workers=int(sys.argv[1]))
print(time.monotonic() - started)
result.forecasts.to_parquet(f"{sys.argv[1]}.parquet")
"""

if __name__ == "__main__":
    compile_kernels(print)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.py").write_text(SCRIPT)
        times = [float(subprocess.check_output([sys.executable, "script.py", count], cwd=folder)) for count in "121212"]
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(f"{folder}/{count}.parquet") for count in "12"), check_exact=True
        )
    one, two = median(times[::2]), median(times[1::2])
    print(*(f"{seconds:.1f}" for seconds in times))
    print(f"One process: {one:.1f} s. Two: {two:.1f} s, {one / two:.2f} times as fast, with identical numbers.")
