"""A small monthly table like a user's."""

import numpy as np
import pandas as pd


def sales_table(count=6, length=48, seed=0):
    random = np.random.default_rng(seed)
    steps = np.arange(length)
    frames = [
        pd.DataFrame(
            {
                "unique_id": f"item-{index}",
                "ds": pd.date_range("2019-01-01", periods=length, freq="MS"),
                "y": 100
                + random.uniform(0, 1) * steps
                + random.uniform(5, 15) * np.sin(steps * np.pi / 6 + index)
                + np.cumsum(random.normal(size=length))
                + 2 * random.normal(size=length),
            }
        )
        for index in range(count)
    ]
    return pd.concat(frames, ignore_index=True)


def table_of(**series):
    frames = [pd.DataFrame({"unique_id": name, "ds": np.arange(len(y)), "y": y}) for name, y in series.items()]
    return pd.concat(frames, ignore_index=True)
