"""A review reads whatever a forecast can write, and scores a total only where all its parts are known."""

import numpy as np
import pandas as pd
import pytest

import chordcast
from chordcast.data.writing import write_tables

DAYS = pd.date_range("2024-01-01", periods=64)
READ = {"hierarchy": "region/store"}


def stores(names=("s0", "s1", "-s2", "=s3", "s4", "s5")):
    random = np.random.default_rng(0)
    parts = [{"region": f"r{n % 2}", "store": name, "y": random.poisson(50, 64)} for n, name in enumerate(names)]
    return pd.concat([pd.DataFrame(part | {"ds": DAYS}) for part in parts], ignore_index=True)


@pytest.mark.parametrize(
    ("lacking", "steps"), [("store == 's1'", 0), ("store == 's1' and ds == '2024-03-02'", 3), ("y < 0", 4)]
)
def test_a_total_is_scored_only_where_its_parts_are_known(lacking, steps):
    table = stores()
    result = chordcast.forecast(table[table.ds < DAYS[-4]], 4, method="theta", **READ)
    actuals = table[table.ds >= DAYS[-4]]
    scored = chordcast.review(result, actuals.query(f"not ({lacking})"), **READ)
    points = scored.by_series.set_index("unique_id")["points"]
    assert [points.get(name, 0) for name in ("r0", "r1", "total")] == [4, steps, steps]


def test_new_products_scenarios_and_escaped_cells_are_read_back(tmp_path):
    table = stores()
    plan = table[table.ds >= DAYS[-4]].drop(columns="y")
    new = plan.query("store == 's0'").assign(store="+new")
    future = pd.concat([plan.assign(scenario="=same"), pd.concat([plan, new]).assign(scenario="-10%")])
    result = chordcast.forecast(table[table.ds < DAYS[-4]], 4, id_col="store", future=future, preset="fast")
    write_tables(result.output.tables("forecasts"), tmp_path / "f.csv")
    actuals = pd.concat([table, new.assign(y=45)])
    for forecasts in (result, tmp_path / "f.csv"):
        review = chordcast.review(forecasts, actuals, id_col="store", scenario="-10%")
        assert set(review.by_series.unique_id) == {"s0", "s1", "-s2", "=s3", "s4", "s5", "+new"}


@pytest.mark.parametrize("reading", [READ, {"id_col": "store"}])
def test_a_product_is_launched_when_each_scenario_says(reading):
    table = stores()
    plan = table[table.ds >= DAYS[-4]].drop(columns="y")
    new = plan.query("store == 's0'").assign(store="new")
    launches = {"early": new, "late": new[2:], "never": new[:0]}
    future = pd.concat([pd.concat([plan, rows]).assign(scenario=name) for name, rows in launches.items()])
    rows = chordcast.forecast(table[table.ds < DAYS[-4]], 4, future=future, preset="fast", **reading).forecasts
    sells = rows[rows.unique_id.str.endswith("new")].groupby("scenario")["forecast-hi-95"].agg(lambda y: list(y > 0))
    assert sells.to_dict() == {"early": [True] * 4, "late": [False, False, True, True], "never": [False] * 4}


@pytest.mark.parametrize("name", ["baseline", "level", "events"])
def test_a_covariate_may_have_a_name_of_ours(name, tmp_path):
    table = stores().assign(**{name: np.arange(384) % 5 == 0})
    table["y"] = (table.y * (1 + table[name])).where(table.ds < DAYS[-4])
    events = pd.DataFrame({"name": "fair", "start": DAYS[[3, 20]]})
    result = chordcast.forecast(table, 4, covariates=name, events=events, preset="fast", **READ)
    assert result.effects.columns.is_unique and result.effects[f"{name}_covariate"].max() > 30
    chordcast.explain.write_report(result, tmp_path / "report.html")
