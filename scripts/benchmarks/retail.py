"""A retailer's made-up sales: two years of days, with a price, a promotion and a display."""

import numpy as np
import pandas as pd

DAYS, HORIZON, COVARIATES = 730, 28, "price,promo,display"
_WEEK = np.array([0.9, 0.85, 0.9, 1, 1.2, 1.4, 0.75])


def retail_sales(count: int, first: int = 0) -> pd.DataFrame:
    """The last HORIZON days of each series have their `y` in `later`, so the table holds its own plan."""
    random, days = np.random.default_rng(first), pd.date_range("2023-01-02", periods=DAYS + HORIZON)
    shape, weeks = (count, len(days)), np.arange(len(days)) // 7

    def weekly(chance: float) -> np.ndarray:
        return (random.random((count, weeks[-1] + 1)) < chance)[:, weeks]

    promo, display = weekly(0.12), weekly(0.08)
    relative = np.where(promo, 0.8, 1) * np.exp(np.cumsum(weekly(0.02) * random.normal(0, 0.005, shape), axis=1))
    year = np.sin(2 * np.pi * np.arange(len(days)) / 365.25 + random.uniform(0, 6, (count, 1)))
    logs = random.normal(2, 1.2, (count, 1)) + random.uniform(0, 0.3, (count, 1)) * year
    logs += np.cumsum(random.normal(0, 0.008, shape), axis=1) - 1.5 * np.log(relative) + 0.2 * promo + 0.25 * display
    sold = random.poisson(np.exp(logs) * _WEEK[days.dayofweek] * random.gamma(25, 1 / 25, shape)).astype(np.float32)
    is_past = np.arange(len(days)) < DAYS
    columns = {"y": np.where(is_past, sold, np.nan), "later": np.where(is_past, np.nan, sold)}
    columns |= {"price": np.round(random.uniform(1, 20, (count, 1)) * relative, 2), "promo": promo, "display": display}
    keys = {"unique_id": np.repeat(first + np.arange(count), len(days)), "ds": np.tile(days, count)}
    return pd.DataFrame(keys | {name: each.ravel() for name, each in columns.items()})
