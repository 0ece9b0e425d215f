"""The network for weekly and finer data."""

import importlib.util

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chordcast.pool.deep.inputs import inputs_at
from chordcast.pool.deep.member import Deep
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.deep.trace import Cycles, trace_of
from chordcast.series import Series

SEASONS = [(), (7.0,), (7.0, 365.25), (52.18,), (24.0, 168.0), (288.0, 2016.0)]


def wandering(count, seed=0):
    random = np.random.default_rng(seed)
    return 50 + np.cumsum(random.normal(size=count)) + 5 * np.sin(np.arange(count) * np.pi / 12)


@pytest.mark.parametrize("seasons", SEASONS)
def test_the_inputs_at_an_origin_know_nothing_of_what_follows_it(seasons):
    y, origin, steps = wandering(900), np.array([800]), np.arange(1, 400, 13)[None]
    whole, cut = (inputs_at(trace_of(part, Cycles.of(seasons)), origin, steps) for part in (y, y[:800]))
    for seen, unseen in zip(whole, cut, strict=True):
        np.testing.assert_array_equal(seen, unseen)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.one_of(st.floats(-1e12, 1e12), st.sampled_from([0.0, 1.0, np.nan])), max_size=60),
    st.sampled_from(SEASONS),
    st.integers(1, 500),
)
def test_any_history_gives_finite_rising_quantiles(values, seasons, horizon):
    forecast = Deep().forecast_series(Series.of("a", np.array([*values, 2.0]), seasons, horizon), 0)
    quantiles = forecast.quantiles(np.array([0.001, 0.1, 0.5, 0.9, 0.999]))
    assert np.isfinite(quantiles).all() and (np.diff(quantiles, axis=0) >= 0).all()


def test_what_stands_in_a_gap_is_never_read():
    y = wandering(400)
    y[300:380] = np.nan
    series = Series.of("a", y, (24.0, 168.0), 24)
    spoiled = series.forgetting(~series.observed, np.full(400, 1.0))
    np.testing.assert_allclose(*(Deep().forecast_series(each, 0).mean for each in (series, spoiled)), rtol=1e-4)


def test_it_follows_a_day_within_a_week():
    hours = np.arange(24 * 49)
    signal = 100 + 40 * np.sin(hours * np.pi / 12) * np.where(hours // 24 % 7 < 5, 1, 0.2)
    y = signal + np.random.default_rng(0).normal(0, 3, len(hours))
    assert np.abs(Deep().forecast(y[:-168], (24.0, 168.0), 168, 0).mean - signal[-168:]).mean() < 2


@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs the extra pretraining")
def test_numpy_gives_what_pytorch_trained():
    import torch

    from scripts.pretraining.deep.model import Model, Size

    torch.manual_seed(0)
    model = Model(Size()).eval()
    for block in (*model.origin_blocks, *model.step_blocks):
        block.down.reset_parameters()
    inputs = inputs_at(trace_of(wandering(900), Cycles(24, 168.0)), np.array([500, 900]), np.array([[1, 30]] * 2))
    theirs = model(torch.from_numpy(inputs.origins), torch.from_numpy(inputs.steps)).detach().numpy()
    network = DeepNetwork.from_arrays({name: value.numpy() for name, value in model.state_dict().items()})
    ours = (network.answer(inputs)[1] - inputs.starts[..., None]) / inputs.units[..., None]
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("length", [367, 372, 376])
def test_rare_sales_are_not_expected_again_a_year_later_because_a_few_zeros_matched(length):
    random = np.random.default_rng(length)
    for y in random.binomial(1, 0.15, (100, length)) * random.geometric(0.1, (100, length)):
        assert Deep().forecast(y.astype(float), (7, 365.25), 28, 0).quantiles(np.array([0.1])).max() < 0.5
