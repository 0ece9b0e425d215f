"""Sample paths, ensembles, combinations and questions about the whole horizon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from mixed_collection import HORIZON, mixed_collection, mixed_model
from sales import sales_table, table_of
from scipy.stats import norm

import chordcast
from chordcast.errors import OptionError
from chordcast.pool.distributions import GaussianForecast

NOISE = np.random.default_rng(0).normal(size=(2, 4000))
TABLE = table_of(a=100 + NOISE[0, :30])


@dataclass(frozen=True)
class Normal:
    """Independent steps around `centre`, whose past errors have the given correlation with NOISE[0]."""

    name: str
    centre: float = 100.0
    correlation: float = 1.0

    def forecast(self, y, seasons, horizon, seed):
        residuals = self.correlation * NOISE[0] + np.sqrt(1 - self.correlation**2) * NOISE[1]
        return GaussianForecast(np.full(horizon, self.centre), residuals, 1.0, np.eye(horizon)[0])


@pytest.mark.parametrize("innovations", ["normal", "bootstrap"])
@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.9])
def test_a_combination_is_as_wide_as_its_members_errors_are_correlated(correlation, innovations):
    pool = [Normal("a"), Normal("b", correlation=correlation)]
    forecasts = chordcast.forecast(
        TABLE, 2, method="combination", pool=pool, paths=20000, innovations=innovations
    ).forecasts
    expected = norm.ppf(0.9) * np.sqrt((1 + correlation) / 2)
    np.testing.assert_allclose(forecasts["forecast-hi-80"] - 100, expected, rtol=0.06)


def test_an_ensemble_is_the_mixture_of_its_members():
    pool = [Normal("low", 50), Normal("high", 150)]
    row = chordcast.forecast(TABLE, 1, method="ensemble", pool=pool, quantiles=[0.25, 0.75]).forecasts.iloc[0]
    assert (row["forecast"], row["forecast-q-0.25"], row["forecast-q-0.75"]) == pytest.approx((100, 50, 150), abs=0.05)


def test_an_ensemble_can_take_a_trained_learners_weights():
    table, model = mixed_collection(4, seed=9), mixed_model("fforma")
    learner, ensemble = (chordcast.forecast(table, HORIZON, model=model, method=name) for name in (None, "ensemble"))
    pd.testing.assert_frame_equal(ensemble.weights, learner.weights)
    pd.testing.assert_series_equal(ensemble.forecasts["forecast"], learner.forecasts["forecast"])
    assert not np.allclose(ensemble.forecasts["forecast-hi-95"], learner.forecasts["forecast-hi-95"])


def test_answers_match_the_closed_forms_for_independent_normal_steps():
    questions = {"total_quantiles": 0.9, "max_quantiles": 0.5, "exceed": [101, 402], "service_level": 95}
    answers = chordcast.forecast(TABLE, 4, method=Normal("n"), paths=40000, **questions).answers.iloc[0]
    expected = {
        "expected-total": 400,
        "total": 400,
        "total-q-0.9": 400 + 2 * norm.ppf(0.9),
        "max-q-0.5": 100 + norm.ppf(0.5**0.25),
        "p-total-above-101": 1,
        "p-max-above-101": 1 - norm.cdf(1) ** 4,
        "p-total-above-402": norm.sf(1),
        "p-max-above-402": 0,
        "stock-95": 400 + 2 * norm.ppf(0.95),
        "safety-stock-95": 2 * norm.ppf(0.95),
    }
    assert answers.drop("unique_id").to_dict() == pytest.approx(expected, abs=0.06)  # three standard errors


@pytest.mark.parametrize("method", ["auto", "mean", "median", "ensemble", "combination", "arima", "network"])
def test_paths_agree_with_the_intervals(method):
    pool = {} if method in ("auto", "arima", "network") else {"pool": "ets,theta"}
    result = chordcast.forecast(sales_table(1), 5, method=method, keep_paths=True, paths=4000, **pool)
    drawn = result.paths.groupby("ds")["value"].quantile([0.1, 0.9]).unstack().to_numpy()
    bounds = result.forecasts[["forecast-lo-80", "forecast-hi-80"]].to_numpy()
    assert (np.abs(drawn - bounds) < 0.05 * np.diff(bounds)).all()


def test_paths_travel_only_when_asked_for_and_follow_the_seed():
    result = chordcast.forecast(sales_table(1), 3, method="ets", service_level=90)
    assert not list(result.output.tables("paths"))
    with pytest.raises(OptionError, match="keep_paths=True"):
        _ = result.paths
    assert not chordcast.forecast(sales_table(1), 3, method="ets", service_level=90, seed=1).answers.equals(
        result.answers
    )
