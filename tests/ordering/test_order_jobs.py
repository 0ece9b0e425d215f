"""`order` from its tables to its result."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import chordcast

WEEKS = pd.date_range("2023-01-02", periods=80, freq="W-MON")
NEXT = WEEKS[-1] + pd.to_timedelta(7 * np.arange(1, 9), "D")
COLUMNS = "unique_id order arrives on_hand on_order expected_demand safety_stock service_level fill_rate runs_out"


def sales(**means):
    random = np.random.default_rng(0)
    return pd.concat(
        pd.DataFrame({"sku": name, "week": WEEKS, "units": random.poisson(mean, len(WEEKS))})
        for name, mean in (means or {"a": 50, "b": 20}).items()
    )


def items(**columns):
    return pd.DataFrame({"sku": ["a", "b"], "on_hand": [60, 500], "lead_time": [2, 0]} | columns)


def test_each_item_has_its_own_lead_time_stock_and_open_orders():
    due = pd.DataFrame({"sku": "a", "ds": [NEXT[1], NEXT[7]], "quantity": [70, 5]})
    result = chordcast.order(sales(), items=items(), open_orders=due)
    a, b = result.orders.itertuples()
    assert list(result.orders) == COLUMNS.split() and len(result.forecasts) == 6
    assert 30 < a.order < 55 and a.order % 1 == 0 and (a.arrives, a.on_order) == (NEXT[2], 75)
    assert a.expected_demand == pytest.approx(150, rel=0.08) and 95 <= a.service_level < 97 < a.fill_rate
    assert (b.order, b.arrives, b.service_level) == (0, NEXT[0], 100) and pd.isna(b.runs_out)
    assert result.projected_stock.arriving[:3].tolist() == [0, 70, a.order]
    assert chordcast.order(sales(), items=items()).orders.runs_out[0] == NEXT[1]


def test_an_item_without_history_and_a_series_without_an_item_are_named():
    table = sales().replace({"sku": {"a": "1", "b": "2"}}).astype({"sku": int})
    result = chordcast.order(table, items=items(sku=["1", "new"]))
    assert result.orders.unique_id.tolist() == [1]
    assert result.problems.query("kind != 'short_history'").iloc[:, :2].values.tolist() == [
        ["2", "no_item"],
        ["new", "no_history"],
    ]
    assert len(chordcast.order(table, items=items(sku=["1", "new"]), on_hand=0).orders) == 2


def test_negative_stock_and_overdue_orders_follow_stated_rules():
    due = pd.DataFrame({"sku": ["a"], "ds": WEEKS[-3], "quantity": 10})
    lost, owed = (
        chordcast.order(sales(), items=items(on_hand=[-30, 0], lead_time=0), open_orders=due, backorders=flag)
        for flag in (False, True)
    )
    assert owed.orders.order[0] - lost.orders.order[0] == 30 and lost.projected_stock.arriving[0] > lost.orders.order[0]
    assert "counts as none" in " ".join(lost.notes) and "1 order due before" in " ".join(lost.notes)


def test_no_open_orders_and_an_item_that_has_not_sold_lately_are_usual():
    lines = sales(a=50, b=0.3).query("units > 0 and (sku == 'a' or week < '2024-05')")
    none = pd.DataFrame({"sku": [], "ds": [], "quantity": []})
    found = chordcast.order(lines, lead_time=1, open_orders=none, missing="zero").orders
    assert (found.arrives == NEXT[1]).all() and found.order[1] <= 2


@pytest.mark.parametrize(
    ("columns", "options", "said"),
    [
        ({"lead_time": [1, -1]}, {}, "row 2.*lead_time is -1"),
        ({"service_level": [100, 95]}, {}, "row 1.*service_level is 100"),
        ({"service_level": [95, 95], "fill_rate": [None, 98]}, {}, "row 2.*two kinds of target"),
        ({"holding_cost": [None, 1]}, {}, "row 2.*only one of"),
        ({"sku": ["x", "y"]}, {}, "matches no series"),
        ({}, {"service_level": 95, "fill_rate": 90}, "two kinds of target"),
        ({}, {"horizon": 2}, "need a horizon of 3"),
        ({}, {"replay": 79}, "longer history"),
    ],
)
def test_bad_terms_are_refused_by_row(columns, options, said):
    with pytest.raises(chordcast.InputError, match=said):
        chordcast.order(sales(), items=items(**columns), **options)


def test_a_rows_target_takes_the_place_of_the_default():
    table = items(on_hand=0, lead_time=0, fill_rate=["80%", None])
    found = chordcast.order(sales(), items=table, service_level=99).orders
    assert found.fill_rate[0] == pytest.approx(81, abs=1.5) and found.service_level[1] >= 99


def test_in_a_hierarchy_only_the_bottom_is_ordered_and_replayed():
    result = chordcast.order(sales().assign(group="g"), items=items(), hierarchy="group/sku", replay=5)
    assert result.orders.sku.tolist() == ["a", "b"] and set(result.replay.unique_id) == {"g/a", "g/b"}
    assert result.orders.order[0] == pytest.approx(62, abs=10)


def test_the_replay_leaves_todays_order_alone_and_sees_no_future():
    options = {"lead_time": 1, "holding_cost": 1, "shortage_cost": 9, "holidays": "DE"}
    result, table = chordcast.order(sales(), replay=12, **options), sales()
    pd.testing.assert_frame_equal(result.orders, chordcast.order(sales(), **options).orders)
    assert result.replay.policy.tolist() == ["chordcast", "moving_average"] * 2 and (result.replay.cost > 0).all()
    table.loc[table.week == WEEKS[-1], "units"] += 1000
    surprised = chordcast.order(table, replay=12, **options).replay
    assert (surprised.fill_rate < 50).all() and (surprised.mean_stock <= result.replay.mean_stock).all()


def test_the_command_writes_what_python_gives(tmp_path):
    sales().to_csv(tmp_path / "sales.csv", index=False)
    items().to_csv(tmp_path / "items.csv", index=False)
    words = (
        "order sales.csv --items items.csv --service-level 90 --replay 6 --workers 1 --output o.csv --forecasts f.csv"
    )
    done = subprocess.run(
        [sys.executable, "-m", "chordcast", *words.split()], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Replay, moving average: service level" in done.stderr, done.stderr
    right = chordcast.order(sales(), items=items(), service_level=90).orders
    np.testing.assert_allclose(pd.read_csv(tmp_path / "o.csv").select_dtypes("number"), right.select_dtypes("number"))
