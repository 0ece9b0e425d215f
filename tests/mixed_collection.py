"""A collection in which one trait decides the best member: drift for steady growth, the mean for noise."""

from functools import cache

import numpy as np

import chordcast
from chordcast.data.collection import Collection

HORIZON = 6
POOL = ("naive", "rw_drift", "theta", "stlm_ar")


def mixed_series(count, seed, length=36):
    random = np.random.default_rng(seed)
    series = {}
    for index in range(count):
        noise = random.normal(size=length)
        if index % 2:
            series[f"growth-{index}"] = 100 + np.cumsum(random.uniform(1.5, 3) + noise)
        else:
            series[f"noise-{index}"] = 100 + 5 * noise
    return series


def mixed_collection(count, seed):
    series = mixed_series(count, seed)
    return Collection.from_arrays(list(series), list(series.values()))


@cache
def mixed_reference():
    return chordcast.build_reference(mixed_collection(400, seed=1), HORIZON, pool=POOL)


@cache
def mixed_model(method):
    return chordcast.train(mixed_reference(), method=method, pool=POOL)
