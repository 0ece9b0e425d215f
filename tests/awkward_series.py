"""Seeded series that break careless numerical code. Run as a module, it puts the compiled members through them all."""

import numpy as np

from chordcast.errors import FitError
from chordcast.pool.registry import FFORMA_POOL, resolve_member

COMPILED_MEMBERS = (*FFORMA_POOL, "mstl_ets", "mstl_arima", "white_noise")
SEASONS = ((), (2.0,), (4.0,), (12.0,), (7.0, 30.4), (52.18,))
LENGTHS = (*range(1, 12), 13, 17, 24, 25, 26, 49, 70, 110)
SCALES = (1e-9, 1.0, 1e12)


def shapes(length, season, generator):
    steps, noise = np.arange(length), generator.normal(size=length)
    cycle = generator.normal(size=season)[steps % season]
    return {
        "constant": np.full(length, 3.0),
        "zeros": np.zeros(length),
        "spike": 9.0 * (steps == generator.integers(length)),
        "spike on a level": 1 + 1e6 * (steps == generator.integers(length)),
        "mostly zeros": 1.0 * generator.poisson(0.2, length),
        "line": 2.0 + 3 * steps,
        "line to zero": length + 0.001 - steps,
        "cycle": 5 + cycle,
        "cycle on a line": steps + cycle,
        "step": 1.0 + (steps > length // 2),
        "doubling": 2.0 ** (steps / 3),
        "negative walk": np.cumsum(noise) - 50,
        "noise on a high level": 1 + 1e-11 * noise,
        "wild ratios": np.exp(4 * noise),
    }


def awkward_cases(lengths=LENGTHS):
    generator = np.random.default_rng(0)
    for length in lengths:
        for shape in shapes(1, 1, generator):
            for choice in generator.choice(len(SEASONS), 2, replace=False):
                seasons, scale = SEASONS[choice], generator.choice(SCALES)
                y = scale * shapes(length, round(seasons[0]) if seasons else 3, generator)[shape]
                yield f"{shape}, {length} points, seasons {seasons}, scale {scale}", y, seasons


def check_survives(name, cases, horizon=9):
    """A member may decline a series with FitError. Returns the lengths of those that it declined."""
    member, declined = resolve_member(name), []
    shocks = np.random.default_rng(0).normal(size=(5, horizon))
    for label, y, seasons in cases:
        try:
            with np.errstate(all="ignore"):
                forecast = member.forecast(y.copy(), seasons, horizon, 0)
                quantiles, paths = forecast.quantiles(np.array([0.01, 0.5, 0.99])), forecast.simulate(shocks)
        except FitError:
            declined.append(len(y))
            continue
        for values in (forecast.mean, forecast.residuals, forecast.innovations, quantiles, paths):
            assert np.isfinite(values).all(), f"{name} on {label}"
        assert (np.diff(quantiles, axis=0) >= 0).all(), f"{name} on {label}"
    return declined


if __name__ == "__main__":
    for member_name in COMPILED_MEMBERS:
        check_survives(member_name, awkward_cases())
