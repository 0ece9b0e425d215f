"""Forecasting the end of a made-up series from the rest of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import chordcast


def dates(count, freq, start="2021-01-04"):
    return pd.date_range(start, periods=count, freq=freq)


def noisy(signal, share, seed=0):
    return signal * np.exp(share * np.random.default_rng(seed).normal(size=len(signal)))


def yearly_wave(times, size):
    return 1 + size * np.sin(2 * np.pi * (times.dayofyear.to_numpy() - 100) / 365.25)


def weekly_wave(times):
    return np.array([0.9, 0.85, 0.9, 1.0, 1.2, 1.35, 0.8])[times.dayofweek]


@dataclass
class Attempt:
    result: chordcast.Result
    truth: np.ndarray

    def __getitem__(self, suffix):
        return self.result.forecasts[f"forecast{suffix}"].to_numpy()

    @property
    def error(self):
        """The mean distance from the truth, as a share of its mean."""
        return np.abs(self[""] - self.truth).mean() / np.abs(self.truth).mean()

    @property
    def kinds(self):
        return set(self.result.problems["kind"])

    @property
    def repairs(self):
        return dict(zip(self.result.repairs["ds"], self.result.repairs["reason"], strict=True))


def attempt(times, y, truth, horizon, **options):
    """`y` and `truth` cover the history and the horizon."""
    history = pd.DataFrame({"unique_id": "a", "ds": times, "y": y})[:-horizon]
    return Attempt(chordcast.forecast(history, horizon, **options), np.asarray(truth, float)[-horizon:])
