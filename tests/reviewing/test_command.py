"""`chordcast review`, and its report in a real browser."""

import subprocess
import sys

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from reviewed import KNOWN, actuals_of, forecasts_of, scaled, shops
from shared_material import program

MARKUP = "=</h3><img src=x onerror=alert(1)> {{ 7 }} $x$ 東京 " + "long" * 30


def run(folder, *arguments):
    command = [sys.executable, "-m", "chordcast", "review", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("review"), shops().replace({"unique_id": {"shop 3": MARKUP}})
    actuals = scaled(scaled(actuals_of(table), MARKUP, [75], 3), "shop 1", slice(KNOWN, None), 0.9)
    actuals.to_csv(folder / "actuals.csv", index=False)
    for name, known, factor in (("monday", KNOWN - 1, 1.01), ("tuesday", KNOWN, 1), ("plan", KNOWN, 1.2)):
        forecasts_of(table, known, factor=factor).to_csv(folder / f"{name}.csv", index=False)
    files = [
        "--report",
        "review.html",
        "--anomalies",
        "odd.csv",
        "--by-series",
        "series.xlsx",
        "--changes",
        "c.parquet",
    ]
    return folder, run(folder, "monday.csv", "tuesday.csv", "actuals.csv", "--compare", "plan.csv", *files)


def test_it_prints_its_findings_and_writes_its_tables(reviewed):
    folder, done = reviewed
    assert done.returncode == 0, done.stderr
    assert all(
        words in done.stdout for words in ("below seasonal naive's", "error of plan", "changed by 1.0%", "no sign")
    )
    assert pd.read_csv(folder / "odd.csv").iloc[0, :2].tolist() == [f"'{MARKUP}", "2024-03-16"]
    assert pd.read_excel(folder / "series.xlsx").persistent.dropna().tolist() == ["too high"]
    assert pd.read_parquet(folder / "c.parquet").origin.tolist() == ["tuesday.csv"]


def test_it_exits_4_above_the_limit_after_writing_its_files(reviewed):
    folder, _ = reviewed
    assert run(folder, "tuesday.csv", "actuals.csv", "--fail-above", "1.2").returncode == 0
    failed = run(folder, "plan.csv", "actuals.csv", "--fail-above", "1.2", "--by-step", "-")
    assert failed.returncode == 4 and "above the limit of 1.2" in failed.stderr and "Retrain" in failed.stderr
    assert failed.stdout.startswith("step,points,") and len(failed.stdout.splitlines()) == 29


@pytest.mark.parametrize(
    ("flags", "words"), [(["--anomalies", "actuals.csv"], "would overwrite"), (["--fail-above", "nan"], "a ratio")]
)
def test_bad_flags_exit_2_before_any_work(reviewed, flags, words):
    done = run(reviewed[0], "tuesday.csv", "actuals.csv", *flags)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr


def test_the_report_fits_wide_and_narrow_screens_keeps_ids_as_text_and_uses_no_network(reviewed):
    address, complaints = (reviewed[0] / "review.html").as_uri(), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_context(offline=True).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(str(complaint)))
        page.on("request", lambda sent: sent.url.startswith((address, "data:")) or complaints.append(sent.url))
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(address)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate("document.images.length >= 5 && [...document.images].every(each => each.naturalWidth)")
        assert page.locator("#anomalies tbody th").first.inner_text() == MARKUP
        assert page.locator("#accuracy tbody th").all_inner_texts() == ["forecast", "plan", "snaive"]
        assert "too high" in page.locator("#persistent tbody").inner_text()
        for button in page.locator("#series tbody button").all()[-2:]:
            button.press("Enter")
            assert page.inner_text("#series .opened h3") == button.inner_text()
            assert page.locator("#series .opened .history, #series .opened .forecast").count() == 2
        assert "1.0%" in page.locator("#changes tbody").inner_text()
    assert complaints == []
