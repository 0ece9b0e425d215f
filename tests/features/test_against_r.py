import json

import numpy as np
import pytest
from shared_material import shared_path

from chordcast.features.registry import FEATURE_NAMES, feature_vector

OPTIMISED_OR_UNSTABLE = (
    *("alpha", "beta", "hw_alpha", "hw_beta", "hw_gamma", "hurst"),
    *("garch_acf", "garch_r2", "arch_r2", "ARCH.LM", "peak", "trough"),
)
EXACT = [name for name in FEATURE_NAMES if name not in OPTIMISED_OR_UNSTABLE]


@pytest.fixture(scope="module")
def ours_and_rs():
    records = [json.loads(line) for line in shared_path("oracle/r_reference.jsonl").read_text().splitlines()]
    ours = np.array([feature_vector(np.array(record["y"]), seasons_of(record)) for record in records])
    theirs = np.array([[record["features"].get(name) for name in FEATURE_NAMES] for record in records], dtype=float)
    return {name: (ours[:, column], theirs[:, column]) for column, name in enumerate(FEATURE_NAMES)}


def seasons_of(record):
    return (float(record["season_length"]),) if record["season_length"] > 1 else ()


def test_there_are_thirty_exact_features_and_twelve_others():
    assert (len(EXACT), len(FEATURE_NAMES)) == (30, 42)


@pytest.mark.parametrize("name", EXACT)
def test_an_exact_feature_equals_rs(name, ours_and_rs):
    ours, theirs = ours_and_rs[name]
    assert np.isclose(ours, theirs, rtol=0, atol=1e-5, equal_nan=True).mean() >= 0.98


@pytest.mark.parametrize("name", OPTIMISED_OR_UNSTABLE)
def test_an_optimised_feature_is_close_to_rs(name, ours_and_rs):
    ours, theirs = ours_and_rs[name]
    assert np.nanmedian(np.abs(ours - theirs)) <= 0.03
    assert (np.isnan(ours) == np.isnan(theirs)).mean() >= 0.95
