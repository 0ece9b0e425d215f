"""An input that isn't the bottom of its hierarchy."""

import numpy as np
import pandas as pd
import pytest
from shops import HIERARCHY, assert_adds_up, chain_table

import chordcast
from chordcast.pipeline import hierarchy_input

TABLE = chain_table(stores=3)


def forecast(table, **options):
    return chordcast.forecast(table, 2, **({"hierarchy": HIERARCHY, "method": "naive"} | options))


def with_sums(**keys):
    sums = TABLE.groupby([name for name in TABLE if name not in (*keys, "y")], as_index=False)["y"].sum()
    return pd.concat([TABLE, sums.assign(**keys)], ignore_index=True)


def changed(rows, **values):
    return TABLE.assign(**{name: TABLE[name].mask(TABLE.eval(rows), value) for name, value in values.items()})


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        (changed("store == 's00' and product == 'p1'", region="r1"), {}, "'s00' lies under more than one region"),
        (TABLE, {"hierarchy": "region/store/product"}, r'--hierarchy "region/store\*product"'),
        (changed("store == 's01'", store=None), {}, "has no store"),
        (changed("store == 's01'", store="Total"), {}, "isn't the sum of the others"),
        (
            with_sums(store="").assign(store=lambda t: t["store"].mask(t["store"] == "", "whole " + t["region"])),
            {},
            "twice",
        ),
        (TABLE, {"hierarchy": "region/shop"}, "'shop' for --hierarchy"),
        (TABLE, {"hierarchy": "region/store"}, "--aggregate|hierarchy"),
        (TABLE, {"hierarchy": "region//store"}, "lacks a column's name"),
        (TABLE, {"hierarchy": "region/store*region"}, "twice"),
        (TABLE, {"hierarchy": "a*b*c*d*e*f*g"}, "128 levels"),
        (TABLE, {"hierarchy": ["region", "store"]}, "must be text"),
        (TABLE, {"hierarchy": None, "reconcile": "mint"}, "needs a hierarchy"),
        (TABLE.assign(sku=1), {"id_col": "sku"}, "Leave --id-col out"),
        ("dataset:m1-yearly", {}, "--hierarchy is for a table"),
    ],
)
def test_the_error_names_the_cause(table, options, said):
    with pytest.raises(chordcast.InputError, match=said):
        forecast(table, **options)


@pytest.mark.parametrize("keys", [{"store": "Total"}, {"product": "All"}, {"region": None, "store": None}])
def test_rows_that_are_plainly_totals_are_left_out_with_a_note(keys):
    result = forecast(with_sums(**keys))
    pd.testing.assert_frame_equal(result.forecasts, forecast(TABLE).forecasts)
    assert any("total" in note.lower() for note in result.notes if not note.startswith("The hierarchy"))


def test_a_key_that_only_sounds_like_a_total_is_kept():
    assert "All" in set(forecast(changed("store == 's01'", store="All")).forecasts["store"])


@pytest.mark.parametrize(
    "keys", [[(1, 1), (1, 2), (2, 1), (2, 2)], [("a/b", "c"), ("a", "b/c"), ("a", "b"), ("b", "a=b"), ('"', "a")]]
)
def test_ids_stay_unique_whatever_the_keys_hold(keys):
    random = np.random.default_rng(0)
    table = pd.concat(pd.DataFrame({"level": a, "b": b, "ds": range(9), "y": random.gamma(9, size=9)}) for a, b in keys)
    rows = forecast(table, hierarchy="level*b").forecasts
    assert rows["unique_id"].nunique() == len(rows.drop_duplicates(["level_key", "b"])) == len(rows) / 2
    assert_adds_up(rows, "forecast", ["level_key", "b"])


def test_past_a_limit_it_refuses_before_any_work(monkeypatch):
    monkeypatch.setattr(hierarchy_input, "MOST_KEPT_POINTS", 3000)
    with pytest.raises(chordcast.InputError, match="Use --paths 100 or fewer"):
        forecast(TABLE, keep_paths=True)
    monkeypatch.setattr(hierarchy_input, "MOST_FORECASTS", 40)
    with pytest.raises(chordcast.InputError, match="Shorten --horizon"):
        forecast(TABLE)
