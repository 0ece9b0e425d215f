"""A made-up chain: stores in regions, selling products. Its errors move together by region and by product."""

import itertools

import numpy as np
import pandas as pd

HIERARCHY = "region/store*product"
KEYS = ["region", "store", "product"]


def chain_table(length=40, seed=0, regions=2, stores=2, products=2, freq="QS", shared=0.05):
    random, times = np.random.default_rng(seed), pd.date_range("2010-01-01", periods=length, freq=freq)
    by_region, by_product = (random.normal(0, shared, (count, length)) for count in (regions, products))
    frames = []
    for region, store, product in itertools.product(range(regions), range(stores), range(products)):
        logs = by_region[region] + by_product[product] + random.normal(0, 0.05, length)
        y = random.uniform(20, 200) * np.exp(logs + 0.2 * np.sin(np.arange(length) * np.pi / 2 + product))
        keys = {"region": f"r{region}", "store": f"s{region}{store}", "product": f"p{product}"}
        frames.append(pd.DataFrame({**keys, "ds": times, "y": y}))
    return pd.concat(frames, ignore_index=True)


def assert_adds_up(table, column, keys=KEYS, by=("ds",)):
    """Every row is the sum of the bottom rows that it covers, to 1e-9 of the total."""
    bottom, by = table.dropna(subset=keys), list(by)
    for _, rows in table.groupby("level"):
        kept = [key for key in keys if rows[key].notna().all()]
        sums = bottom.groupby([*kept, *by])[column].sum()
        found = rows.set_index([*kept, *by])[column].sort_index()
        np.testing.assert_allclose(found, sums, rtol=0, atol=1e-9 * table[column].abs().max())
