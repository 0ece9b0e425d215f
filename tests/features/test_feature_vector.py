import subprocess
import sys

import numpy as np
import pytest

from chordcast.errors import OptionError
from chordcast.features.registry import ALL_FEATURE_NAMES, FEATURE_NAMES, feature_vector
from chordcast.features.series import LONGEST_DESCRIBED


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def wave(length, period):
    return np.sin(2 * np.pi * np.arange(length) / period)


def features(y, seasons=(), names=ALL_FEATURE_NAMES):
    return dict(zip(names, feature_vector(y, seasons, names), strict=True))


AWKWARD = {
    "noise": noise,
    "constant": lambda length: np.full(length, 0.1),
    "zeros": np.zeros,
    "line": lambda length: np.arange(length, dtype=float),
    "alternating": lambda length: np.arange(length) % 2.0,
    "one spike": lambda length: np.eye(1, length, length // 2)[0],
    "huge": lambda length: 1e300 * noise(length),
    "tiny": lambda length: 1e-300 * noise(length),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("shape", AWKWARD)
@pytest.mark.parametrize("seasons", [(), (2.0,), (12.0,), (52.18,), (4.0, 12.0)])
def test_any_finite_series_gives_numbers_or_missing_values(shape, seasons):
    for length in [*range(1, 30), 110]:
        values = features(AWKWARD[shape](length), seasons)
        assert values["series_length"] == length
        assert not np.isinf(list(values.values())).any()


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_units_do_not_matter(factor):
    y = 10 + wave(70, 12) + 0.3 * noise(70).cumsum()
    np.testing.assert_allclose(feature_vector(factor * y, (12.0,)), feature_vector(y, (12.0,)), atol=1e-3)


def test_a_straight_line_has_no_structure_in_its_rounding_errors():
    values = features(0.1 * np.arange(40))
    assert values["trend"] == 1
    assert np.isnan([values["diff1_acf1"], values["lmres_acf1"], values["e_acf1"]]).all()


def test_each_season_has_its_own_strength():
    daily = features(wave(1000, 24) + 0.2 * noise(1000), (24.0, 168.0))
    both = features(wave(1000, 24) + wave(1000, 168) + 0.2 * noise(1000), (24.0, 168.0))
    assert daily["seasonal_strength"] > 0.9 > 0.5 > daily["seasonal_strength_2"]
    assert both["seasonal_strength_2"] > 0.9
    assert (both["nperiods"], both["seasonal_period"]) == (2, 24)
    assert np.isnan(both["seasonal_strength_3"])


def test_filtered_autocorrelations_follow_their_definitions():
    y = noise(80).cumsum()
    values = features(y, (4.0,))

    def correlation(x, lag):
        x = x - x.mean()
        return x[lag:] @ x[:-lag] / (x @ x)

    time, changes = np.arange(80), y[4:] - y[:-4]
    assert values["lmres_acf1"] == pytest.approx(correlation(y - np.polyval(np.polyfit(time, y, 1), time), 1))
    assert values["sediff_acf1"] == pytest.approx(correlation(changes, 1))
    assert values["sediff_seacf1"] == pytest.approx(correlation(changes, 4))
    assert values["sediff_acf5"] == pytest.approx(sum(correlation(changes, lag) ** 2 for lag in range(1, 6)))
    assert values["x_acf5"] == pytest.approx(sum(correlation(y, lag) ** 2 for lag in range(1, 6)))


def test_a_very_long_series_is_described_by_its_latest_points_and_keeps_its_phase():
    y = wave(200_003, 12) + 0.01 * noise(200_003)
    whole, latest = features(y, (12.0,), FEATURE_NAMES), features(y[-LONGEST_DESCRIBED:], (12.0,), FEATURE_NAMES)
    assert (whole["series_length"], whole["peak"], whole["trough"]) == (200_003, 4, 10)
    assert whole["entropy"] == latest["entropy"]


def test_the_input_is_left_alone_and_may_be_read_only():
    y = noise(50)
    y.flags.writeable = False
    np.testing.assert_array_equal(feature_vector(y, (4.0,)), feature_vector(noise(50), (4.0,)))


def test_an_unknown_name_is_refused_with_the_choices():
    with pytest.raises(OptionError, match="wobble.*series_length"):
        feature_vector(noise(20), (), ["wobble"])


def test_the_names_are_available_without_numba():
    code = "import sys, chordcast.features.registry; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
