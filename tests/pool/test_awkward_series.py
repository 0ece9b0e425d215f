import os
import subprocess
import sys

import awkward_series
import numpy as np
import pytest
from awkward_series import COMPILED_MEMBERS, awkward_cases, check_survives

from chordcast.pool.fits import PoolFits
from chordcast.pool.registry import resolve_member


@pytest.mark.parametrize("name", COMPILED_MEMBERS)
def test_a_member_gives_finite_values_or_declines_a_tiny_series(name):
    declined = check_survives(name, awkward_cases())
    assert max(declined, default=0) < (52 if name == "snaive" else 6)


@pytest.mark.parametrize("name", ["dotm", "croston", "imapa"])
def test_a_statsforecast_member_gives_finite_values_or_declines(name):
    cases = list(awkward_cases(lengths=(1, 2, 3, 7, 26)))
    assert len(check_survives(name, cases)) < len(cases) / 2


def test_no_kernel_reads_outside_its_arrays(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    done = subprocess.run([sys.executable, awkward_series.__file__], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["rw_drift", "arima", "ets", "tbats", "mstl_ets", "mstl_arima"])
def test_an_exact_line_is_continued(name):
    forecast = resolve_member(name).forecast(5.0 + 2 * np.arange(30), (), 4, 0)
    np.testing.assert_allclose(forecast.mean, 5.0 + 2 * np.arange(30, 34), rtol=1e-4)


@pytest.mark.parametrize("name", ["snaive", "theta", "arima", "ets", "tbats", "stlm_ar", "mstl_ets", "mstl_arima"])
def test_an_exact_cycle_is_continued(name):
    values = np.tile([10.0, 14, 9, 20], 12)
    forecast = resolve_member(name).forecast(values[:41], (4.0,), 7, 0)
    np.testing.assert_allclose(forecast.mean, values[41:], rtol=1e-3)


@pytest.mark.parametrize("y", [[1e308, -1e308, 1e308, 5.0, -1e308, 1e308], [5e-324, 0.0, 5e-324, 0.0, 0.0, 5e-324]])
def test_values_at_the_limits_of_a_float_still_get_a_finite_forecast(y):
    fits = PoolFits("extreme", np.array(y), (2.0,), 3, 0)
    assert all(np.isfinite(fits[name].mean).all() for name in COMPILED_MEMBERS)
