import json
import re

import numpy as np
import pytest
from shared_material import shared_path

from chordcast.pool.arima.differencing import Differences
from chordcast.pool.arima.fitting import Orders, fit_arma
from chordcast.pool.ets.selection import candidate_forms, select_ets
from chordcast.pool.registry import resolve_member


@pytest.fixture(scope="module")
def oracle():
    rows = map(json.loads, shared_path("oracle/r_reference.jsonl").read_text().splitlines())
    return [row | {"y": np.array(row["y"], dtype=float)} for row in rows if row.get("forecasts")]


def forecast(name, row):
    seasons = (row["season_length"],) if row["season_length"] > 1 else ()
    return resolve_member(name).forecast(row["y"], seasons, row["horizon"], 0)


@pytest.mark.parametrize(
    ("name", "tolerance", "share"),
    [
        ("naive", 1e-9, 1),
        ("snaive", 1e-9, 1),
        ("rw_drift", 1e-9, 1),
        ("stlm_ar", 1e-9, 1),
        ("theta", 0.01, 0.9),
        ("arima", 0.01, 0.9),
    ],
)
def test_forecasts_and_intervals_match(oracle, name, tolerance, share):
    matches = []
    for row in oracle:
        if expected := row["forecasts"].get(name):
            found = forecast(name, row)
            values = np.vstack([found.mean, found.quantiles(np.array([0.025, 0.975]))])
            errors = values - [expected["mean"], expected["lo95"], expected["hi95"]]
            matches.append(np.abs(errors).max() < tolerance * np.abs(row["y"]).mean())
    assert np.mean(matches) >= share


def test_the_arima_search_finds_the_same_orders(oracle):
    expected = [row["forecasts"]["arima"]["model"].replace("non-zero ", "").strip() for row in oracle]
    assert np.mean([forecast("arima", row).description for row in oracle] == np.array(expected)) >= 0.9


def partials(coefficients):
    if len(coefficients) == 0:
        return []
    *rest, last = coefficients
    return [*partials((np.array(rest) + last * np.array(rest[::-1])) / (1 - last**2)), last]


def test_the_arima_likelihood_matches_at_the_same_coefficients(oracle):
    for row in oracle:
        expected, period = row["forecasts"]["arima"], row["season_length"]
        p, d, q, seasonal_p, seasonal_d, seasonal_q = [*map(int, re.findall(r"\d+", expected["model"])), 0, 0, 0][:6]
        known = dict(expected["coef"])
        x = []
        for prefix, count, sign in (("ar", p, 1), ("ma", q, -1), ("sar", seasonal_p, 1), ("sma", seasonal_q, -1)):
            x += partials([sign * known.pop(f"{prefix}{lag + 1}") for lag in range(count)])
        x += [value * (period if seasonal_d else 1) for value in known.values()]
        w = Differences(d, seasonal_d, period).apply(row["y"])
        orders = Orders(p, q, seasonal_p, seasonal_q, len(known))
        fit = fit_arma(w, orders, period, start=np.array(x, dtype=float), iterations=0)
        assert fit.log_likelihood == pytest.approx(expected["loglik"], abs=0.01), row["id"]


def test_uncapped_ets_fits_at_least_as_well(oracle):
    excess = []
    for row in oracle:
        y, scale = row["y"], np.abs(row["y"]).mean()
        forms = candidate_forms(None, None, None, bool(y.min() > 0))
        fit = select_ets(y / scale, row["season_length"], forms, max_beta=1.0)
        excess.append(fit.aicc + 2 * len(y) * np.log(scale) - row["forecasts"]["ets"]["aicc"])
    assert np.mean(np.array(excess) <= 2) >= 0.9
    assert np.median(np.abs(excess)) < 2, "the two AICc should be on one convention"
