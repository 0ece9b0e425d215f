import subprocess
import sys
from pathlib import Path

JOBS = """
import sys
import numpy as np, pandas as pd
from numba.extending import is_jitted
import chordcast
from chordcast.warmup import load_kernels
from scripts.benchmarks.workload import COVARIATES, daily_series, monthly_series

def loaded():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("chordcast.")]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    return {(kernel.py_func.__name__, str(types)) for kernel in kernels for types in kernel.signatures}

load_kernels()
before, (past, plan) = loaded(), daily_series(4, length=800, horizon=7)
chordcast.forecast(past, 7, covariates=COVARIATES, future=plan, holidays="US", service_level=95)
chordcast.forecast(monthly_series(3), 6)
hours = pd.date_range("2024-01-01", periods=600, freq="h")
chordcast.forecast(pd.DataFrame({"ds": hours, "y": np.random.default_rng(0).poisson(0.3, 600)}), 6)
print(len(before) > 20, sorted(loaded() - before))
"""


def test_jobs_need_no_kernel_that_warming_up_left_out():
    """One that is left out is compiled by each worker process, on the clock of whichever series meets it first."""
    done = subprocess.run([sys.executable, "-c", JOBS], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout.strip() == "True []", done.stderr
