"""The promises of docs/architecture.md, on combinations of options drawn at random. A new option joins `Case`."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import chordcast

HORIZON, ITEMS = 3, [f"i{number}" for number in range(6)]
WAYS = ["auto", "bottom-up", "top-down", "ols", "wls", "mint", "none"]
WEEK = np.array([1, 0.9, 0.9, 1, 1.2, 1.5, 0.5])


@dataclass
class Case:
    seed: int
    options: dict = field(default_factory=dict)  # for training too
    asked: dict = field(default_factory=dict)  # of the forecast alone
    must_be_named: list = field(default_factory=list)

    def __post_init__(self):
        self.random = random = np.random.default_rng(self.seed)
        self.is_summed, self.has_model = self.maybe(0.35), self.maybe(0.3)
        self.step = 7 if self.is_summed else 1
        days = pd.date_range("2024-01-01", periods=(30 if self.is_summed else 77) * self.step)
        self.ahead = pd.date_range(days[-1], periods=HORIZON * self.step + 1)[1:]
        self.table = pd.concat([self.sales(item, days) for item in ITEMS], ignore_index=True)
        self.table.loc[random.choice(len(days) - 30, 3) + 10, "y"] = np.nan
        self.options["method"] = "auto" if self.has_model or self.maybe(0.7) else "theta"
        self.options |= (
            {"value_col": "y", "freq": "weekly", "aggregate": "sum"} if self.is_summed else {"value_col": "y"}
        )
        self.has_tree = self.maybe(0.5)
        if self.has_tree:
            self.options["hierarchy"] = "group/item"
            self.asked["reconcile"] = str(random.choice(WAYS))
        else:
            self.options["id_col"] = "item"
        if self.maybe(0.3):
            self.asked["origin"] = str(days[-1 - self.step].date())
            self.ahead -= pd.Timedelta(days=self.step)
        if self.maybe(0.3):
            self.asked |= {"floor": 1.0, "cap": 45.0 * self.step}
        self.add_columns()
        self.new, self.scenarios = None, [None]
        if self.options["method"] == "auto":
            self.add_drivers(days)
        self.add_plans()

    def maybe(self, chance):
        return bool(self.random.random() < chance)

    def sales(self, item, days):
        promo = self.random.random(len(days)) < 0.1
        y = (
            (20 + 5 * int(item[1]))
            * WEEK[days.dayofweek]
            * (1 + 0.5 * promo)
            * self.random.gamma(60, 1 / 60, len(days))
        )
        return pd.DataFrame({"group": f"g{int(item[1]) % 2}", "item": item, "ds": days, "y": y, "promo": promo * 1})

    def add_columns(self):
        if self.maybe(0.3):
            self.table["visits"], self.options["past_covariates"] = self.random.random(len(self.table)), "visits"
        if self.maybe(0.3):
            self.table["ok"], self.options["in_stock"] = self.random.random(len(self.table)) < 0.9, "ok"
        if self.maybe(0.3):
            self.table["site"], self.options["related"] = self.table.group, "site"

    def add_drivers(self, days):
        if self.maybe(0.4):
            events = {"name": "fair", "start": [days[9], days[40], self.ahead[0]], "item": ["i1", "i1", "nobody"]}
            self.options["events"] = pd.DataFrame(events | {"remark": "x"})
            self.must_be_named += ["nobody", "remark"]
        if self.maybe(0.5):
            self.options["covariates"] = "promo"
        elif self.maybe(0.5):
            return
        plan = pd.concat([self.sales(item, self.ahead) for item in ITEMS]).drop(columns="y")
        self.scenarios = ["as planned", "-10%"] if self.maybe(0.5) else [None]
        plans = [plan.assign(scenario=name) if name else plan for name in self.scenarios]
        if self.maybe(0.6):
            self.new = "g0/new" if self.has_tree else "new"
            plans.append(plans[0].query("item == 'i0'").assign(item="new"))
        self.asked["future"] = pd.concat(plans)
        if "cap" not in self.asked and not self.new and self.maybe(0.5):
            self.asked["floor"] = "booked"
            self.asked["future"]["booked"] = np.where(self.asked["future"]["item"] == "i2", 60.0, np.nan)

    def add_plans(self):
        if self.maybe(0.3):
            self.asked["lifecycle"] = pd.DataFrame({"item": ["i4"], "end": self.ahead[self.step - 1], "why": "old"})
            self.must_be_named.append("why")
        if self.maybe(0.35) and self.asked.get("reconcile") != "none":
            self.asked["overrides"] = pd.DataFrame({"item": ["i0", "ghost"], "percent": -10})
            self.must_be_named.append("ghost")
        if self.maybe(0.4):
            self.table["cost"] = 2.0
            self.asked |= {"roll_up": "month", "price": "cost"}
        self.is_order = self.maybe(0.3)

    def forecast(self, factor=1.0, shuffled=False, **more):
        table = self.table.assign(y=self.table.y * factor)
        table = table.sample(frac=1, random_state=0) if shuffled else table
        asked = self.asked | {name: self.asked[name] * factor for name in ("floor", "cap") if "cap" in self.asked}
        if asked.get("floor") == "booked":
            asked["future"] = asked["future"].assign(booked=asked["future"].booked * factor)
        options = self.options
        if self.has_model:
            model = chordcast.train(table, HORIZON, **options)
            options = {name: value for name, value in options.items() if name != "method"} | {"model": model}
        if self.is_order:
            terms = {"on_hand": 10 * factor, "lead_time": HORIZON - 1, "total_quantiles": 0.9}
            return chordcast.order(table, **options, **asked, **terms, keep_paths=True, paths=30, **more)
        return chordcast.forecast(
            table, HORIZON, **options, **asked, keep_paths=True, paths=30, service_level=90, **more
        )


def numbers(result):
    rows = result.forecasts
    return (
        rows.set_index([key for key in ("unique_id", "scenario", "ds") if key in rows])
        .filter(like="forecast")
        .sort_index()
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_promises_hold_whatever_is_combined(seed):
    case = Case(seed)
    result = case.forecast()
    rows, found = result.forecasts, numbers(result)

    # Every series is accounted for, and so is every row and column of a side table.
    ids = {f"g{int(item[1]) % 2}/{item}" if case.has_tree else item for item in ITEMS}
    ids |= ({"total", "g0", "g1"} if case.has_tree else set()) | ({case.new} if case.new else set())
    assert rows.groupby("unique_id").size().to_dict() == dict.fromkeys(ids, HORIZON * len(case.scenarios))
    assert np.isfinite(found).all(axis=None) and "member_failed" not in set(result.problems.kind)
    assert all(name in " ".join(result.notes) for name in case.must_be_named)

    # The history is the input as read.
    history = result.history.query("unique_id.str.endswith('i3')")
    given = case.table.query("item == 'i3'").y.to_numpy().reshape(-1, case.step).sum(axis=1)
    np.testing.assert_allclose(history.y, given[: len(given) - ("origin" in case.asked)])

    # Intervals are nested, hold the forecast, and keep the bounds.
    ordered = found[["forecast-lo-95", "forecast-lo-80", "forecast", "forecast-hi-80", "forecast-hi-95"]].to_numpy()
    assert (np.diff(ordered) >= -1e-9).all() and (ordered >= 0).all()
    if "cap" in case.asked:
        bottom = rows[rows.unique_id.str.contains(r"i[^4]$")].filter(like="forecast")
        assert bottom.min(axis=None) >= 1 - 1e-9 and bottom.max(axis=None) <= case.asked["cap"] + 1e-9
    if case.asked.get("floor") == "booked":
        assert rows[rows.unique_id.str.endswith("i2")]["forecast-lo-95"].min() >= 60 * case.step - 1e-6
    if case.new and len(case.scenarios) > 1:
        assert found.loc[case.new, "as planned"].forecast.all() and not found.loc[case.new, "-10%"].any(axis=None)

    # Two outputs agree on a number that both show.
    keys = [key for key in ("unique_id", "scenario") if key in rows]
    np.testing.assert_allclose(result.answers.set_index(keys).total.sort_index(), rows.groupby(keys).forecast.sum())
    if "covariates" in case.options:
        np.testing.assert_allclose(result.effects.loc[:, "baseline":].sum(axis=1), rows.forecast, atol=1e-7)
    if case.has_tree and case.asked["reconcile"] != "none":
        by_level = rows.groupby(["level", *keys[1:], "ds"]).forecast.sum()
        np.testing.assert_allclose(by_level["total"], by_level["group/item"])

    if "lifecycle" in case.asked:
        assert not rows[rows.unique_id.str.endswith("i4") & (rows.ds > rows.ds.min())].forecast.any()
    if "overrides" in case.asked:
        own = rows[rows.unique_id.str.endswith("i0")]
        np.testing.assert_allclose(own.forecast, 0.9 * own.system)
    expected = result.answers.set_index(keys)["expected-total"].sort_index()
    if "roll_up" in case.asked:
        sums = result.rollups.groupby(keys)[["forecast", "actual"]].sum()
        np.testing.assert_allclose(sums.forecast - sums.actual, expected, atol=1e-6)
        priced = result.rollups[result.rollups.unique_id.str.contains(r"i\d")]
        np.testing.assert_allclose(priced.value, 2 * priced.forecast)
    if case.is_order:
        orders = result.orders.set_index(keys)
        assert set(result.orders.unique_id) == ids - {"total", "g0", "g1"} and (orders.order >= 0).all()
        np.testing.assert_allclose(orders.expected_demand, expected[orders.index], atol=1e-6)

    # Neither chunks nor the order of rows matter, and units only scale the numbers.
    pd.testing.assert_frame_equal(numbers(case.forecast(shuffled=True, chunk_size=2)), found, rtol=1e-9)
    np.testing.assert_allclose(numbers(case.forecast(factor=1000.0)) / 1000, found, rtol=0.02, atol=0.05)
