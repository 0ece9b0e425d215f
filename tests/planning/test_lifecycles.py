"""Launches, ends and replacements."""

import numpy as np
import pandas as pd
import pytest

import chordcast

WEEKS = pd.date_range("2023-01-02", periods=126, freq="W-MON")
PAST, AHEAD = WEEKS[:120], WEEKS[120:]
FLAT, TREE = {"id_col": "sku"}, {"hierarchy": "group/sku"}


def sales(**levels):
    """Each level is a number, or has one for each week with NaN where there is no row."""
    random = np.random.default_rng(0)
    parts = (
        pd.DataFrame({"group": "g", "sku": name, "ds": PAST, "y": level * random.gamma(900, 1 / 900, len(PAST))})
        for name, level in levels.items()
    )
    return pd.concat(parts).dropna()


def forecast(table, rows, options=FLAT, **more):
    result = chordcast.forecast(table, 6, lifecycle=pd.DataFrame(rows), **options, **more)
    found = result.forecasts.assign(sku=result.forecasts.unique_id.str.removeprefix("g/"))
    return found.pivot(index="sku", columns="ds", values="forecast"), result


@pytest.mark.parametrize("method", ["auto", "theta"])
@pytest.mark.parametrize("options", [FLAT, TREE])
def test_a_new_article_takes_over_on_its_start(options, method):
    table = sales(old=100, other=40)
    found, result = forecast(table, [{"sku": "new", "replaces": "old", "start": AHEAD[2]}], options, method=method)
    np.testing.assert_allclose(found.loc["old"], [100, 100, 0, 0, 0, 0], rtol=0.04)
    np.testing.assert_allclose(found.loc["new"], [0, 0, 100, 100, 100, 100], rtol=0.04)
    np.testing.assert_allclose(found.loc["other"], 40, rtol=0.04)
    assert not result.history.unique_id.str.endswith("new").any()
    if options is TREE:
        np.testing.assert_allclose(found.loc["total"], 140, rtol=0.04)
        np.testing.assert_allclose(result.history.query("level == 'total'").y, table.groupby("ds").y.sum())


@pytest.mark.parametrize("options", [FLAT, TREE])
def test_chains_splits_and_merges_add_their_shares(options):
    weeks = np.arange(120)
    table = sales(a=np.where(weeks < 100, 90, np.nan), b=np.where(weeks >= 100, 90, np.nan), c=60, d=10)
    rows = [("e", "b", None), ("b", "a", None), ("e", "c", 0.25), ("f", "c", 0.75), ("h", "f", 2)]
    found, _ = forecast(table, [dict(zip(("sku", "replaces", "share"), row, strict=True)) for row in rows], options)
    right = {"a": 0, "b": 0, "c": 0, "d": 10, "e": 105, "f": 0, "h": 90}
    np.testing.assert_allclose(found.loc[list(right)].mean(axis=1), list(right.values()), rtol=0.05)


def test_a_row_without_a_store_holds_in_every_store():
    table = pd.concat([sales(old=level).assign(store=store) for store, level in (("n", 100), ("s", 30))])
    found, _ = forecast(table, [{"sku": "new", "replaces": "old"}], {"id_col": "store,sku"}, method="theta")
    np.testing.assert_allclose(found.mean(axis=1)[["n/new", "s/new", "n/old"]], [100, 30, 0], rtol=0.05)


@pytest.mark.parametrize("options", [FLAT, TREE])
def test_a_series_is_zero_outside_its_dates_in_bounds_and_paths_too(options):
    table = sales(**{f"s{number}": 50 + number for number in range(9)}, listed=0)
    rows = [
        {"sku": "s0", "end": AHEAD[1]},
        {"sku": "listed", "start": AHEAD[3]},
        {"sku": "new", "group": "g", "start": AHEAD[4]},
    ]
    rows = rows if options is TREE else [{key: cell for key, cell in row.items() if key != "group"} for row in rows]
    found, result = forecast(table, rows, options, keep_paths=True, paths=20)
    assert [(found.loc[name] > 20).tolist().count(True) for name in ("s0", "listed", "new")] == [2, 3, 2]
    for rows, column in ((result.paths, "value"), (result.forecasts, "forecast-hi-95")):
        assert not rows[rows.unique_id.str.endswith("s0") & (rows.ds > AHEAD[1])][column].any()
    np.testing.assert_allclose(found.loc["s1"], 51, rtol=0.06)


def test_a_successor_is_ordered_and_is_tested_on_its_own_sales():
    weeks = np.arange(120)
    table = sales(old=np.where(weeks < 116, 80, np.nan), new=np.where(weeks >= 116, 80, np.nan))
    options = {"lifecycle": pd.DataFrame({"sku": ["new"], "replaces": "old"}), "method": "theta", **FLAT}
    assert chordcast.order(table, **options).orders.order.round(-1).tolist() in ([0, 80], [0, 90])
    scored = chordcast.backtest(table, 6, **options).forecasts.query("unique_id == 'new'")
    assert scored.y.notna().tolist() == [False] * 2 + [True] * 4 and scored.theta.mean() == pytest.approx(80, rel=0.05)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([{"sku": "a", "replaces": "b"}, {"sku": "b", "replaces": "a"}], "rows 1 and 2.*circle"),
        ([{"sku": "x", "replaces": "y"}, {"sku": "y", "replaces": "x"}], "rows 1 and 2.*circle"),
        ([{"sku": "a", "start": "2025-02-01", "end": "2025-01-01"}], "row 1.*ends before"),
        ([{"sku": "a", "end": "2025-02-01"}, {"sku": "a", "end": "2025-03-01"}], "rows 1 and 2.*two ends"),
        ([{"sku": "a", "replaces": "nothing"}], "row 1.*'nothing'"),
        ([{"sku": "z", "end": "2025-02-01"}], "matches no series"),
    ],
)
def test_a_lifecycle_that_cannot_be_is_refused_by_row(rows, said):
    with pytest.raises(chordcast.InputError, match=said):
        forecast(sales(a=1, b=2), rows)
