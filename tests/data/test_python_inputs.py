"""What a Python user hands over, and that the result joins it."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from table_forms import read

import chordcast

A, B = [3.0, 1, 4, 1, 5, 9, 2, 6], [2.0, 7, 1, 8, 2, 8, 1, 8]
DAYS = pd.date_range("2024-01-01", periods=8)
HOURS = pd.to_timedelta(range(8), unit="h")


def wide(index, columns="ab"):
    return pd.DataFrame(dict(zip(columns, (A, B), strict=True)), index=index)


def levels(keys, times, names=None):
    return pd.Series(A + B, pd.MultiIndex.from_product([keys, times], names=names))


# The input, its ids, and the next time.
INPUTS = {
    "a list": (A, ["y"], 8),
    "a tuple with a gap": ((3, 1, 4, 1, 5, 9, 2, 6, None), ["y"], 8),
    "an array": (np.array(A, dtype=np.int8), ["y"], 8),
    "a Polars series": (pl.Series("tea", A), ["tea"], 8),
    "a dict of lists": ({"a": A, "b": B}, ["a", "b"], 8),
    "a dict of arrays under numbers": ({7: np.array(A), 9: np.array(B)}, [7, 9], 8),
    "a dict of Series": ({"a": pd.Series(A, DAYS), "b": pd.Series(B, DAYS)}, ["a", "b"], pd.Timestamp("2024-01-09")),
    "a list of lists": ([A, B], [0, 1], 8),
    "an array's rows": (np.array([A, B]), [0, 1], 8),
    "an array's columns": (np.array([A, B]).T, [0, 1], 8),
    "a frame with no time": (wide(None), ["a", "b"], 8),
    "a frame of one column": (pd.DataFrame({"sales": A}), ["sales"], 8),
    "years": (wide(range(2001, 2009)), ["a", "b"], 2009),
    "years over numbered columns": (wide(range(2001, 2009), [1, 2]), [1, 2], 2009),
    "elapsed time": (wide(HOURS), ["a", "b"], pd.Timedelta(hours=8)),
    "a Series of elapsed time": (pd.Series(A, HOURS), ["y"], pd.Timedelta(hours=8)),
    "unnamed levels": (levels(["a", "b"], DAYS), ["a", "b"], pd.Timestamp("2024-01-09")),
    "unnamed levels of numbers": (levels([7, 9], DAYS), [7, 9], pd.Timestamp("2024-01-09")),
    "numbers and years": (levels([7, 9], range(2001, 2009)), [7, 9], 2009),
    "numbers and counts": (levels([7, 9], range(8)), [7, 9], 8),
    "named levels of numbers": (levels([7, 9], range(8), ["plant", "cycle"]), [7, 9], 8),
    "the time as the first level": (levels([7, 9], DAYS).swaplevel(), [7, 9], pd.Timestamp("2024-01-09")),
    "two levels of ids": (
        pd.concat({1: levels([7, 9], DAYS)[:8], 2: levels([9, 7], DAYS)[8:]}),
        [1, 2],
        pd.Timestamp("2024-01-09"),
    ),
    "concatenated frames": (
        pd.concat({7: pd.DataFrame({"date": DAYS, "y": A}), 9: pd.DataFrame({"date": DAYS, "y": B})}),
        [7, 9],
        pd.Timestamp("2024-01-09"),
    ),
    "one row a series, under numbers": (wide(DAYS, [7, 9]).T, [7, 9], pd.Timestamp("2024-01-09")),
    "prices above tickers": (
        pd.concat({"Close": wide(DAYS), "Volume": wide(DAYS) * 99}, axis=1),
        ["a", "b"],
        pd.Timestamp("2024-01-09"),
    ),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_each_kind_of_input_is_read(kind):
    data, ids, following = INPUTS[kind]
    collection, _ = read(data)
    assert collection.values.tolist() == (A + B)[: 8 * len(ids)]
    assert collection.future_keys(1).to_pylist() == [{"unique_id": name, "ds": following} for name in ids]


def test_a_dicts_series_may_differ_in_length_and_be_given_a_season():
    collection, info = read({"a": A, "b": B[:3], "c": []}, freq="quarterly")
    assert collection.lengths.tolist() == [8, 3] and info.seasons == (4,) and info.problems[0][0] == "c"


def test_a_frames_numbered_columns_are_series_even_if_there_are_24():
    assert len(read(pd.DataFrame(np.ones((30, 24)), pd.date_range("2024", periods=30)))[0]) == 24
    assert len(read(pd.DataFrame(np.ones((30, 4))))[0]) == 4


TIMES = {
    "seconds": DAYS.as_unit("s"),
    "milliseconds in a zone": DAYS.as_unit("ms").tz_localize("Europe/Berlin"),
    "nanoseconds": DAYS.as_unit("ns"),
    "dates": DAYS.date,
    "months": pd.period_range("2024-01", periods=8, freq="M"),
    "fiscal quarters": pd.period_range("2024Q1", periods=8, freq="Q-MAR"),
    "weeks": pd.period_range("2024-01-01", periods=8, freq="W"),
    "elapsed": HOURS.as_unit("s"),
    "small integers": np.arange(8, dtype=np.int16),
    "years as floats": np.arange(2001.0, 2009),
    "Arrow dates": pd.array(DAYS.date, pd.ArrowDtype(pa.date32())),
}


@pytest.mark.parametrize(
    ("times", "id_type"), [*zip(TIMES, ["category", "int32", "string", "Int64", "object", "uint8"] * 2, strict=False)]
)
def test_a_result_joins_its_pandas_input(times, id_type):
    whole = pd.concat(pd.DataFrame({"unique_id": key, "ds": TIMES[times], "y": A}) for key in (7, 9))
    whole = whole.astype({"unique_id": str if id_type == "object" else id_type})
    result = chordcast.forecast(whole[whole.index < 6], 2, method="naive")
    for table in (result.forecasts, result.history):
        assert table.dtypes[:2].tolist() == whole.dtypes[:2].tolist()
        assert len(table.merge(whole, on=["unique_id", "ds"])) == len(table)


@pytest.mark.parametrize(
    ("key", "time"),
    [
        (pl.String, pl.Date),
        (pl.Categorical, pl.Datetime("ms", "UTC")),
        (pl.Int32, pl.Datetime("ns")),
        (pl.UInt32, pl.Int32),
    ],
)
def test_a_result_joins_its_polars_input(key, time):
    times = range(8) if time == pl.Int32 else DAYS.to_numpy()
    whole = pl.DataFrame({"unique_id": ["7"] * 8, "ds": times, "y": A}).cast({"unique_id": key, "ds": time})
    forecasts = pl.from_pandas(chordcast.forecast(whole[:6], 2, method="naive").forecasts)
    assert forecasts.dtypes[:2] == whole.dtypes[:2] and len(forecasts.join(whole, on=["unique_id", "ds"])) == 2


def test_a_pivot_of_years_by_months_is_one_series():
    table = pd.DataFrame({"year": np.repeat([2020, 2021], 12), "month": [*range(1, 13)] * 2, "y": np.arange(24.0)})
    history = chordcast.forecast(table.pivot(index="year", columns="month", values="y"), 1, method="naive").history
    assert history.y.tolist() == table.y.tolist() and history.ds.iloc[-1] == pd.Timestamp("2021-12")
