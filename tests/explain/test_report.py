"""Real reports in a real browser."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from mixed_collection import HORIZON, POOL, mixed_model, mixed_series
from planted_models import planted_model
from playwright.sync_api import sync_playwright
from shared_material import lacking

import chordcast
from chordcast import explain
from chordcast.data.collection import Collection
from chordcast.errors import OptionError
from chordcast.pipeline.results import Result
from scripts.made_up_shop import shop_table

MARKUP = '</script><img src=x onerror="alert(1)"> {{ 7 }} $x$ 東京 <!--'
COLUMN = "<i>Sales</i> & 'returns'"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        lacking("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, tmp_path):
    """Writes and opens a report. Any console message, dialog or request beyond the file itself fails the test."""
    context, complaints = browser.new_context(offline=True), []

    def open_report(source, width=1280, **options):
        path = tmp_path / "report.html"

        explain.write_report(source, path, **options)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(str(complaint)))
        page.on("request", lambda sent: sent.url.startswith((path.as_uri(), "data:")) or complaints.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert complaints == []


@pytest.fixture(scope="module")
def table():
    series = mixed_series(40, seed=3) | {MARKUP: np.arange(30.0) ** 1.5, "flat": np.ones(20), "one": [4.0]}
    frame = Collection.from_arrays(list(series), list(series.values()), freq="yearly").to_table().to_pandas()
    frame.loc[len(frame)] = ["empty", frame.ds[0], np.nan]
    return frame.rename(columns={"y": COLUMN})


@pytest.fixture(scope="module")
def result(table):
    return chordcast.forecast(table, HORIZON, model=mixed_model("fforma"))


@pytest.fixture(scope="module")
def backtest(table):
    return chordcast.backtest(table, HORIZON, method=POOL[:3], windows=2)


def listed(page):
    return page.locator("#rows tbody th").all_inner_texts()


def test_a_reader_can_search_sort_and_select(opened, result):
    page = opened(result)
    assert page.locator("nav a").all_inner_texts() == ["Forecast", "Accuracy", "What was read", "The learner"]
    assert page.is_hidden("#learner") and not {"empty", "flat", "one"} & set(listed(page))
    page.get_by_role("button", name="Forecast", exact=True).click()
    means = result.forecasts.groupby("unique_id")["forecast"].mean().sort_values(ascending=False)
    assert listed(page)[:3] == means.index[:3].tolist()
    page.get_by_label("Search").fill("GROWTH-3")
    assert sorted(listed(page)) == [f"growth-{number}" for number in (3, 31, 33, 35, 37, 39)]
    page.get_by_role("button", name="growth-33").last.click()
    assert page.inner_text("#detail h3") == "growth-33"
    page.get_by_text("How it was made").click()
    assert page.locator("#detail polygon").count() == 2 and "rw_drift" in page.inner_text("#detail")
    page.get_by_text("Show the numbers").click()
    first = result.forecasts.query("unique_id == 'growth-33'").iloc[0]
    period, forecast, *_ = page.locator("#detail tbody td").all_inner_texts()
    assert (period, float(forecast)) == (f"{first.ds:%F}", pytest.approx(first.forecast, rel=1e-4))

    page.get_by_label("Search").fill("")
    page.select_option("#filter", "flagged")
    assert {"empty", "flat", "one"} <= set(listed(page))
    for name, words in (("empty", "Every value is missing"), ("flat", "never changes"), ("one", "One point")):
        page.locator("#look").get_by_role("button", name=name, exact=True).first.click()
        assert words in page.inner_text("#detail")

    page.select_option("#filter", "all")
    page.get_by_label("Search").fill("東京")
    assert page.inner_text("#detail h3") == MARKUP and "<i>Sales</i>" in page.inner_text("#read")
    assert page.locator("img[src=x], #read i").count() == 0


def test_it_works_by_keyboard_at_phone_width(opened, result, backtest):
    page = opened(result, width=360, backtest=backtest)
    assert "The backtest didn't try fforma" in page.inner_text("#accuracy")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.focus("#filter")
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    assert page.locator("#rows th[aria-sort=ascending]").inner_text() == "Series"
    while not page.evaluate("!!document.activeElement.closest('tbody')"):
        page.keyboard.press("Tab")
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    assert page.inner_text("#detail h3") == listed(page)[3] == "growth-1"
    page.focus("#detail svg")
    page.keyboard.press("ArrowRight")
    assert page.inner_text(".readout").startswith("2036-01-01: forecast")


def test_a_backtests_report_gives_its_ranking_and_each_methods_windows(opened, backtest):
    page = opened(backtest)
    errors = backtest.summary.set_index("method")["mase"]
    gain = 1 - errors.iloc[0] / errors["snaive"]
    assert f"{errors.index[0]} was the most accurate: its errors were {gain:.0%} smaller" in page.inner_text(
        "#accuracy"
    )
    page.get_by_role("link", name="Series").click()
    page.get_by_label("Search").fill("growth-33")
    before = page.locator("#detail .forecast").first.get_attribute("points")
    page.select_option("#method", "naive")
    assert page.locator("#detail .forecast").count() == 2
    assert page.locator("#detail .forecast").first.get_attribute("points") != before
    page.locator("#look").get_by_role("button", name="one", exact=True).click()
    assert "Left out" in page.inner_text("#detail")


@pytest.fixture(scope="module")
def shop():
    """With a typo, a gap, a new product, and markup in the names of a scenario and an event."""
    table = shop_table({"Drinks": ("tea", "cola", "milk"), "Bakery": ("bun", "pie", "tart")}, 601).drop(
        columns="expected"
    )
    history, plan = (
        table[table["date"] < "2024-08-11"].copy(),
        table[table["date"] >= "2024-08-11"].drop(columns="units"),
    )
    history.loc[570, "units"] *= 20
    history.loc[575:577, "units"] = np.nan
    plan = pd.concat([plan, plan.query("product == 'tea'").assign(product="mate")])
    plans = pd.concat([plan.assign(scenario=MARKUP, promo=1), plan.assign(scenario="quiet", promo=0)])
    options = {"covariates": "price,promo", "holidays": "US", "hierarchy": "category/product", "preset": "fast"}
    return chordcast.forecast(history, 14, future=plans, **options)


def test_a_planner_is_led_from_the_total_to_what_moves_one_product(opened, shop):
    page = opened(shop, width := 360)
    totals = shop.forecasts.query("level == 'total'").groupby("scenario")["forecast"].sum()
    assert all(
        words in page.inner_text("#headline")
        for words in (MARKUP, *(f"{total:,.0f}" for total in totals), "promo adds")
    )
    assert page.inner_text("#detail h3") == "total" and page.locator("img[src=x]").count() == 0
    for name in ("Drinks", "Drinks/tea"):
        page.locator("#detail").get_by_role("button", name=name, exact=True).click()
    said = page.inner_text("#detail")
    assert re.search(r"price is 10% higher, it is 1[2-4]% lower\. It is (5[5-9]|6[0-5])% higher with promo", said)
    assert re.search(
        r"highest on Saturday.*highest in (June|July|August).*ignores [12] day.*off by \d\d?(\.\d)?%", said, re.DOTALL
    )
    assert (
        page.locator("#detail .repair").count() in (1, 2)
        and page.get_attribute("#detail .history", "d").count("M") == 2
    )
    page.select_option("#method", "quiet")
    assert "promo adds" not in page.inner_text("#detail")
    page.locator("#look").get_by_role("button", name="Drinks/mate").click()
    assert "no value yet" in page.inner_text("#detail") and "NaN" not in page.inner_html("#series")
    page.select_option("#filter", label="Level: category")
    assert listed(page) == ["Drinks", "Bakery"] and page.evaluate("document.documentElement.scrollWidth") == width


def test_the_whole_page_follows_the_scenario_and_the_address_holds_it(opened, shop):
    page = opened(shop)
    means = shop.forecasts.groupby(["scenario", "unique_id"]).forecast.mean()

    def shown():
        bars = page.locator("#detail .bars").first.locator("span").all_inner_texts()
        return float(bars[bars.index("Drinks") + 1].replace(",", ""))

    assert shown() == pytest.approx(means[MARKUP, "Drinks"], rel=1e-3)
    page.select_option("#method", "quiet")
    assert shown() == pytest.approx(means["quiet", "Drinks"], rel=1e-3)
    assert "in the scenario “quiet”" in page.inner_text("#headline") and page.input_value("#scenario") == "quiet"
    page.locator("#detail").get_by_role("button", name="Drinks", exact=True).click()
    page.get_by_role("link", name="Accuracy").click()
    assert page.url.endswith("#accuracy?series=Drinks&scenario=quiet")
    page.go_back()
    page.reload()
    assert page.is_visible("#detail") and (page.inner_text("#detail h3"), page.input_value("#method")) == (
        "Drinks",
        "quiet",
    )
    page.go_back()
    assert page.inner_text("#detail h3") == "total"


def lumpy():
    """Small series come first, and the cheapest has the most units."""
    random, weeks = np.random.default_rng(0), pd.date_range("2022-01-03", periods=110, freq="W-MON")
    sizes = {"trivial": (0.1, 1), "dear": (20, 100), "bulk": (200, 1), "middle": (50, 5)}
    return pd.concat(
        pd.DataFrame({"sku": name, "ds": weeks, "y": np.round(size * random.gamma(0.8, 1, 110)), "price": price})
        for name, (size, price) in sizes.items()
    )


def test_its_error_is_a_backtests_and_its_total_the_expected_one(opened):
    result = chordcast.forecast(lumpy(), 4, value_col="y", service_level=95)
    page, tested = opened(result), chordcast.backtest(lumpy(), 4, value_col="y").summary.set_index("method")
    said = page.inner_text("#headline")
    assert f"off by {tested.wape['auto']:.0%} on average" in said and "isn't a total to plan on" in said
    assert f"is {result.answers['expected-total'].sum():,.0f}." in said and "--point mean" in " ".join(result.notes)
    assert listed(page) == ["bulk", "middle", "dear", "trivial"]
    stock = result.answers.set_index("unique_id")["stock-95"]["bulk"]
    assert f"A stock of {stock:,.0f} covers all of it with a chance of 95%" in page.inner_text("#detail")


def test_it_ranks_by_money_and_shows_overrides_lifecycles_and_roll_ups(opened):
    overrides = pd.DataFrame({"sku": ["dear"], "percent": 50, "note": MARKUP})
    lifecycle = pd.DataFrame({"sku": ["next"], "replaces": "middle", "start": "2024-02-26"})
    options = {"price": "price", "roll_up": "month", "overrides": overrides, "lifecycle": lifecycle}
    result = chordcast.forecast(lumpy(), 6, value_col="y", **options)
    page, february = opened(result, 360), result.rollups.query("ds.dt.month == 2")
    assert listed(page)[0] == "dear" and MARKUP in page.inner_text("#overrides")
    assert f"{february.value.sum():,.0f}" in page.inner_text("#headline table")
    assert "before the overrides" in page.inner_text("#detail") and "2024-03 (part)" in page.inner_text(
        "#detail .rollups"
    )
    page.get_by_label("Search").fill("next")
    assert (
        "on sale only from week 3" in page.inner_text("#detail") and page.locator("#detail path.baseline").count() == 1
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_orders_page_leads_with_what_runs_out_and_says_why(opened):
    table = lumpy().replace({"sku": {"middle": MARKUP}})
    items = pd.DataFrame(
        {"sku": ["trivial", "dear", "bulk", MARKUP, "gone"], "on_hand": [50, 900, 3000, 0, 1], "pack": 6}
    )
    due = pd.DataFrame({"sku": [MARKUP], "ds": "2024-02-19", "quantity": 30})
    result = chordcast.order(table, value_col="y", items=items, open_orders=due, lead_time=2, replay=8)
    page, order = opened(result, 360), result.orders.set_index("unique_id").order[MARKUP]
    said = page.inner_text("#orders")
    assert page.locator("#order-rows tbody th").first.inner_text() == page.inner_text("#order-detail h3") == MARKUP
    assert f"Order {order:,.0f}, to arrive for 2024-02-26" in said and "service level of 95% in packs of 6" in said
    assert "1 item will probably run out" in said and "Replay, moving average" in said
    assert page.locator("#order-detail .arrival").count() == 2 and page.locator("img[src=x]").count() == 0
    page.locator("#order-rows").get_by_role("button", name="dear").press("Enter")
    assert "Order nothing" in page.inner_text("#order-detail") and page.url.endswith("#orders?series=dear")
    page.get_by_label("Only those to order").check()
    assert page.locator("#order-rows tbody tr").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_result_draws_its_first_series_or_those_named(shop):
    assert [ax.get_title("left") or ax.get_title() for ax in shop.plot().axes][:3] == ["total", "Bakery", "Drinks"]
    tea, mate = shop.plot(["Drinks/tea", "Drinks/mate"]).axes
    assert {"set aside", "scenario quiet"} <= {text.get_text() for text in tea.get_legend().get_texts()}
    with pytest.raises(OptionError, match="Did you mean 'Drinks/tea'"):
        shop.plot("drinks/te")


@pytest.mark.parametrize(
    ("method", "own"),
    [("fforms", "Out-of-bag votes"), ("fformpp", "Features that act together"), ("fuma", "Partial effects")],
)
def test_a_models_report_shows_its_own_insides(opened, method, own):
    page = opened(planted_model(method))
    assert "depends most on: spectral entropy" in page.inner_text("#learner")
    assert own in page.locator("figure h3").all_inner_texts()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


@pytest.mark.parametrize("method", ["auto", "naive"])
def test_one_tiny_series_of_one_step_has_a_report(opened, method):
    page = opened(chordcast.forecast(pd.Series([1e-9, 3e-9, 2e-9, 5e-9, 4e-9]), 1, method=method))
    assert page.locator("#detail .forecast").count() == 1
    assert "NaN" not in page.inner_html("#series")


class Repeated:
    """A job's output many times over under new ids: a large job without the time that it takes."""

    def __init__(self, output, times):
        self._output, self._times = output, times
        self.spec = replace(
            output.spec, info=replace(output.spec.info, series_count=output.spec.info.series_count * times)
        )
        self.artifact = output.artifact

    def tables(self, name):
        for turn in range(self._times):
            for part in self._output.tables(name):
                yield (
                    part.set_column(0, "unique_id", [[f"{turn}/{name}" for name in part["unique_id"].to_pylist()]])
                    if len(part)
                    else part
                )

    def chunks(self):
        for turn in range(self._times):
            for chunk in self._output.chunks():
                yield replace(chunk, ids=[f"{turn}/{name}" for name in chunk.ids])


def test_the_report_of_100_000_series_is_small_and_says_how_it_chose(opened, tmp_path):
    ids = [f"warehouse-north/a-rather-long-product-name-{number}" for number in range(1000)]
    series = Collection.from_arrays(ids, np.random.default_rng(0).gamma(9, 99, (1000, 30)))
    large = Result(Repeated(chordcast.forecast(series, 2, method="naive", chunk_size=1000).output, 100))
    page = opened(large)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    assert "Of 100,000 series" in page.inner_text("#selection") and "random draw" in page.inner_text("#selection")
    page.select_option("#filter", "drawn")
    page.locator("#rows tbody button").last.click()
    assert page.locator("#detail .history").count() == 1


def test_a_report_of_something_else_or_in_no_folder_is_refused(result, tmp_path):
    with pytest.raises(OptionError, match="not a DataFrame"):
        explain.write_report(result.forecasts, tmp_path / "report.html")
    with pytest.raises(OptionError, match="doesn't exist"):
        explain.write_report(result, tmp_path / "absent" / "report.html")
