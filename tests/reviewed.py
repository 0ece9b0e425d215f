"""Actuals, and forecasts of them whose errors are known."""

import numpy as np
import pandas as pd

DAYS = pd.date_range("2024-01-01", periods=98)
KNOWN = 70


def shops(count=40, seed=0, noise=5.0):
    """`truth` is each value without its noise."""
    random = np.random.default_rng(seed)
    truth = 100 + 20 * np.sin(2 * np.pi * (np.arange(len(DAYS)) + random.uniform(0, 7, (count, 1))) / 7)
    keys = {
        "unique_id": np.repeat([f"shop {number}" for number in range(count)], len(DAYS)),
        "ds": np.tile(DAYS, count),
    }
    return pd.DataFrame(keys | {"y": random.normal(truth, noise).ravel(), "truth": truth.ravel()})


def forecasts_of(table, known=KNOWN, horizon=28, noise=5.0, factor=1.0):
    """Made after `known` days, with exact intervals."""
    rows = table[table.ds.isin(DAYS[known : known + horizon])]
    forecasts = rows[["unique_id", "ds"]].assign(forecast=factor * rows.truth)
    for level, width in ((80, 1.2816 * noise), (95, 1.96 * noise)):
        forecasts[f"forecast-lo-{level}"] = forecasts.forecast - width
        forecasts[f"forecast-hi-{level}"] = forecasts.forecast + width
    return forecasts.reset_index(drop=True)


def actuals_of(table):
    return table.drop(columns="truth")


def scaled(table, name, days, factor):
    return table.assign(y=table.y.mask((table.unique_id == name) & table.ds.isin(DAYS[days]), factor * table.y))
