"""A small daily table like a user's."""

import numpy as np
import pandas as pd


def daily_sales(count, length, seed=0, lift=lambda days: 1.0):
    """Shops with a week of their own. `lift` gives a factor for each of the dates."""
    random, days = np.random.default_rng(seed), pd.date_range("2022-01-03", periods=length)
    frames = []
    for number in range(count):
        week = np.exp(0.2 * random.normal(size=7))[np.arange(length) % 7]
        level = random.uniform(50, 500) * np.exp(np.cumsum(0.005 * random.normal(size=length)))
        y = level * week * lift(days) * np.exp(0.06 * random.normal(size=length))
        frames.append(pd.DataFrame({"unique_id": f"shop-{number}", "ds": days, "y": y}))
    return pd.concat(frames, ignore_index=True)
