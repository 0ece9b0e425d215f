"""The promises that every method keeps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from sales import sales_table, table_of

import chordcast
from chordcast.errors import ModelError, OptionError
from chordcast.pool.arima import Arima
from chordcast.pool.distributions import ResidualForecast

BOUNDS = ["forecast-lo-95", "forecast-lo-80", "forecast", "forecast-hi-80", "forecast-hi-95"]
METHODS = ["auto", "mean", "median", "ensemble", "combination", "ets", "network", "xgboost"]
WAVE = 10 + np.sin(np.arange(40.0)) + np.arange(40) % 3
AWKWARD = {
    "one": [5.0],
    "three": [4.0, 6.0, 5.0],
    "constant": [7.0] * 30,
    "zeros": [0.0] * 30,
    "negative": -WAVE,
    "huge": WAVE * 1e12,
    "tiny": WAVE * 1e-9,
    "under a season": WAVE[:8],
    "falling to zero": np.linspace(100, 1, 30),
}


@dataclass(frozen=True)
class Midrange:
    name: str = "midrange"

    def forecast(self, y, seasons, horizon, seed):
        if len(y) < 5:
            raise ValueError("too short for me")
        middle = (y.min() + y.max()) / 2
        return ResidualForecast(np.full(horizon, middle), y - middle)


def test_columns_follow_the_nixtla_convention_and_dates_continue():
    forecasts = chordcast.forecast(sales_table(2), 3, method="theta", level=[95, 80], quantiles=[0.1]).forecasts
    assert list(forecasts.columns) == [
        *("unique_id", "ds", "forecast", "forecast-lo-80", "forecast-hi-80", "forecast-lo-95", "forecast-hi-95"),
        "forecast-q-0.1",
    ]
    assert list(forecasts["ds"][:3]) == list(pd.date_range("2023-01-01", periods=3, freq="MS"))


@pytest.mark.parametrize("method", METHODS)
def test_awkward_series_get_finite_nested_sensible_forecasts(method):
    result = chordcast.forecast(table_of(**AWKWARD), 14, method=method, season_length=12, quantiles=[0.01, 0.3, 0.99])
    forecasts = result.forecasts.set_index("unique_id")
    assert list(forecasts.index.unique()) == list(AWKWARD)
    assert np.isfinite(forecasts.drop(columns="ds")).all(axis=None)
    assert (np.diff(forecasts[BOUNDS]) >= 0).all() and (np.diff(forecasts.filter(like="-q-")) >= 0).all()
    assert (forecasts.drop(index="negative")[BOUNDS] >= 0).all(axis=None)
    assert (forecasts.loc["negative", "forecast"] < 0).all()
    for name in AWKWARD.keys() - {"falling to zero"}:
        np.testing.assert_allclose(forecasts.loc[name, "forecast"], np.mean(AWKWARD[name]), rtol=0.9)
    assert {"one", "three", "constant", "under a season"} <= set(result.problems["unique_id"])


def test_the_floor_at_zero_can_be_lifted():
    table = table_of(falling=AWKWARD["falling to zero"])
    assert chordcast.forecast(table, 5, method="rw_drift", allow_negative=True).forecasts["forecast"].min() < 0


@pytest.mark.parametrize("method", ["auto", "fforma", "ensemble", "combination"])
def test_row_order_and_chunk_size_do_not_change_the_numbers(method):
    table = sales_table(32, 36)
    options = {"method": method, "pool": "snaive,theta,ets,network", "service_level": 90, "paths": 50}
    first = chordcast.forecast(table, 4, **options)
    second = chordcast.forecast(table.sample(frac=1, random_state=1), 4, chunk_size=5, **options)
    for name in ("forecasts", "weights", "answers"):
        tables = [getattr(r, name).sort_values("unique_id", kind="stable", ignore_index=True) for r in (first, second)]
        pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize("method", ["mean", "median", "ensemble", "combination"])
def test_the_order_of_the_pool_does_not_matter(method):
    first, second = (
        chordcast.forecast(sales_table(2), 4, method=method, pool=pool).forecasts
        for pool in ("ets,theta,snaive", "snaive,ets,theta")
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_a_member_that_fails_is_named_and_gets_no_weight():
    result = chordcast.forecast(table_of(short=[1.0, 3, 2], long=WAVE), 2, method="mean", pool=["naive", Midrange()])
    assert result.weights.set_index("unique_id").to_dict("index") == {
        "short": {"naive": 1.0, "midrange": 0.0},
        "long": {"naive": 0.5, "midrange": 0.5},
    }
    (failure,) = result.problems.query("kind == 'member_failed'").itertuples()
    assert (failure.unique_id, failure.member) == ("short", "midrange") and "too short for me" in failure.message


def test_a_series_without_values_is_accounted_for():
    result = chordcast.forecast(table_of(good=WAVE, empty=[np.nan] * 5), 2, method="naive")
    assert set(result.forecasts["unique_id"]) == {"good"}
    assert result.problems[["unique_id", "kind"]].to_numpy().tolist() == [["empty", "no_forecast"]]


def test_a_model_keeps_its_configured_members_and_asks_again_for_unregistered_ones():
    table = sales_table(24, 30)
    model = chordcast.train(table, 3, method="fforma", pool=[Arima(d=1, name="differenced"), Midrange()])
    with pytest.raises(OptionError, match="your own member 'midrange'"):
        chordcast.forecast(table, 3, model=model)
    weights = chordcast.forecast(table, 3, model=model, pool=[Midrange()]).weights
    assert list(weights.columns) == ["unique_id", "differenced", "midrange"]
    with pytest.raises(ModelError, match="season 12.*season 4"):
        chordcast.forecast(table, 3, model=model, pool=[Midrange()], season_length=4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must be a whole number of at least 1; got 0"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"method": "arma"}, "no method 'arma'. Did you mean arima"),
        ({"pool": "ets,prophet"}, "no pool member 'prophet'"),
        ({"pool": "ets,ets"}, "must differ"),
        ({"level": 0.95}, "level is a percentage; got 0.95. For 95%, write 95"),
        ({"level": [80, 100]}, "level must be a percentage between 0 and 100"),
        ({"quantiles": [0.5, 90]}, "quantiles must lie between 0 and 1.*write 0.9"),
        ({"quantiles": "high"}, "quantiles must be numbers"),
        ({"levels": 80}, "no option 'levels'. Did you mean level"),
        ({"method": "ets", "preset": "best"}, "--preset applies to --method auto"),
        ({"method": "fforma", "settings": {"combine": "sum"}}, "one of weighted, best"),
        ({"method": "ets,theta"}, "takes one method"),
        ({"paths": 10**8}, "paths times horizon must be at most"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, message):
    with pytest.raises(OptionError, match=message):
        chordcast.forecast(sales_table(1), **({"horizon": 3} | options))


def test_a_result_summarises_itself_in_a_notebook_with_ids_as_text():
    page = chordcast.forecast(table_of(**{"<b>x</b>": WAVE}), 2, method="naive")._repr_html_()
    assert "&lt;b&gt;x" in page and "<b>x" not in page and "1 series, horizon 2" in page
