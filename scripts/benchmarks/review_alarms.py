"""How many planted faults `review` finds, and how many false alarms it raises, on `auto`'s forecasts.

    python -m scripts.benchmarks.review_alarms [--earlier] [--label NAME]

The faults are 2% of the days of Chicago's train stations (every fourth), halved or doubled, in 13 windows of 28 days
that are reviewed one by one. --earlier takes the 13 windows before those, and other seeds, for choosing settings.
Forecasts are cached under the label.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import chordcast
from scripts.benchmarks.cache import CACHE
from scripts.benchmarks.workload import monthly_series

CHICAGO = Path(__file__).resolve().parents[3] / "shared/field/data/chicago_l.parquet"
WINDOWS, DAYS, FAULT_SHARE, SERIES = 13, 28, 0.02, 300


def forecasts_of(path: Path, actuals: pd.DataFrame, horizon: int, holidays: str | None = None) -> pd.DataFrame:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        past = actuals[actuals["ds"] < np.sort(actuals["ds"].unique())[-horizon]]
        chordcast.forecast(past, horizon, holidays=holidays).forecasts.to_parquet(path)
    return pd.read_parquet(path)


def planted_faults(folder: Path, is_earlier: bool) -> pd.DataFrame:
    table = pd.read_parquet(CHICAGO).astype({"unique_id": str})
    table, found = table[table["unique_id"].isin(sorted(table["unique_id"].unique())[::4])], []
    for window in range(WINDOWS * is_earlier, WINDOWS * (1 + is_earlier)):
        end = table["ds"].max() - pd.Timedelta(days=DAYS * window)
        actuals = table[table["ds"] <= end]
        forecasts = forecasts_of(folder / f"chicago-{window}.parquet", actuals, DAYS, "US")
        random = np.random.default_rng(window)
        is_open = (actuals["ds"] > end - pd.Timedelta(days=DAYS)) & (actuals["y"] > 0)
        is_planted = is_open & (random.uniform(size=len(actuals)) < FAULT_SHARE)
        factor = np.where(is_planted, random.choice([0.5, 2.0], len(actuals)), 1.0)
        anomalies = chordcast.review(forecasts, actuals.assign(y=actuals["y"] * factor)).anomalies
        days = actuals.assign(factor=factor)[is_open].merge(anomalies[["unique_id", "ds", "probability"]], "left")
        found.append(days.assign(is_listed=days["probability"].notna()))
    days = pd.concat(found)
    kinds = days["factor"].map({0.5: "halved", 2.0: "doubled", 1.0: "left alone"})
    days = pd.concat([days.assign(kind=kinds), days[days["factor"] != 1].assign(kind="halved or doubled")])
    return days.groupby("kind")["is_listed"].agg(days="size", share_listed="mean")


def daily(seed: int, draw: Callable[[np.random.Generator, np.ndarray], np.ndarray]) -> pd.DataFrame:
    """`draw` gives values from a weekly pattern around 1."""
    random, days = np.random.default_rng(seed), pd.date_range("2024-01-01", periods=400)
    swing, phase = random.uniform([0, 0], [0.3, 7], (SERIES, 2)).T[:, :, None]
    values = draw(random, 1 + swing * np.sin(2 * np.pi * (np.arange(len(days)) + phase) / 7))
    keys = {"unique_id": np.arange(SERIES).repeat(len(days)), "ds": np.tile(days, SERIES)}
    return pd.DataFrame(keys | {"y": values.ravel().astype(float)})


def faultless_collections(seed: int) -> dict[str, tuple[pd.DataFrame, int]]:
    size = np.random.default_rng(seed).uniform(size=(SERIES, 1))
    draws: dict[str, Callable[[np.random.Generator, np.ndarray], np.ndarray]] = {
        "normal noise": lambda random, week: random.normal(100 * week, 2 + 15 * size),
        "log-normal noise": lambda random, week: 100 * week * random.lognormal(0, 0.05 + 0.5 * size, week.shape),
        "Poisson counts": lambda random, week: random.poisson(0.05 * 1000**size * week),
        "lumpy demand": lambda random, week: random.binomial(1, 0.3 * size * week) * random.geometric(0.1, week.shape),
    }
    gratis = chordcast.generate(SERIES, "monthly", length=100, seed=seed)
    monthly = {"random walks": monthly_series(SERIES, seed).to_pandas(date_as_object=False), "GRATIS": gratis}
    return {name: (daily(seed, draw), DAYS) for name, draw in draws.items()} | {
        name: (table, 12) for name, table in monthly.items()
    }


def false_alarms(folder: Path, seed: int) -> pd.DataFrame:
    shares = {}
    for name, (actuals, horizon) in faultless_collections(seed).items():
        review = chordcast.review(forecasts_of(folder / f"{name}-{seed}.parquet", actuals, horizon), actuals)
        odd = review.by_series["unique_id"].isin(review.anomalies["unique_id"])
        sided = review.by_series["persistent"].notna()
        shares[name] = {"anomalies": odd.mean(), "persistent": sided.mean(), "either": (odd | sided).mean()}
        shares[name] |= {"95% held": review.summary["coverage-95"][0], "retrain": review.retrain}
    return pd.DataFrame(shares).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earlier", action="store_true")
    parser.add_argument("--label", default="latest")
    arguments = parser.parse_args()
    cached = CACHE / "review" / arguments.label
    print(false_alarms(cached, 1 if arguments.earlier else 2).to_string(float_format="{:.3f}".format), flush=True)
    print(planted_faults(cached, arguments.earlier).to_string(float_format="{:.3f}".format))
