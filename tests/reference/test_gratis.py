import numpy as np
import pytest

from chordcast.errors import OptionError
from chordcast.features.registry import feature_vector
from chordcast.reference.gratis.generation import generate, generate_batches
from chordcast.reference.gratis.mixtures import Component, Mixture, draw_component, draw_mixture, simulate


def component(ar=(), seasonal_ar=(), differenced=False, seasonally_differenced=False, weight=1.0):
    return Component(np.array(ar), np.array(seasonal_ar), differenced, seasonally_differenced, 1.0, weight)


@pytest.mark.parametrize(
    ("freq", "seasons", "shortest", "longest"),
    [
        ("yearly", (), 19, 75),
        ("quarterly", (4,), 24, 202),
        ("monthly", (12,), 60, 660),
        ("weekly", (52.18,), 93, 2610),
        ("daily", (7, 365.25), 107, 9933),
        ("hourly", (24, 168), 748, 1008),
    ],
)
def test_every_frequency_gives_positive_tame_series_of_the_thesis_lengths(freq, seasons, shortest, longest):
    collection = generate(60, freq)
    assert collection.seasons == seasons
    assert shortest <= collection.lengths.min() < collection.lengths.max() <= longest
    assert collection.values.min() > 0
    for index in range(len(collection)):
        changes = np.abs(np.diff(collection.series(index)))
        assert 0 < changes.max() < 200 * np.median(changes)


def test_a_series_depends_on_the_seed_and_its_number_alone():
    few, many, other = generate(3, "monthly"), generate(9, "monthly"), generate(3, "monthly", seed=1)
    np.testing.assert_array_equal(few.series(2), many.series(2))
    assert few.series(2)[0] != other.series(2)[0]


def test_long_series_come_in_numbered_batches():
    batches = list(generate_batches(25, "hourly", seasons=(24,), lengths=100_000))
    assert len(batches) > 1
    assert [name for batch in batches for name in batch.ids] == [f"G{number}" for number in range(1, 26)]
    assert np.concatenate([batch.positions for batch in batches]).tolist() == list(range(25))


def test_lengths_follow_those_given():
    lengths = generate(300, "yearly", lengths=np.array([1, 15, 15, 15])).lengths
    assert set(lengths) == {1, 15}
    assert (lengths == 15).mean() == pytest.approx(0.75, abs=0.08)


def test_parameters_have_the_thesis_distributions():
    generator = np.random.default_rng(0)
    mixtures = [draw_mixture(12, generator) for _ in range(1500)]
    components = [each for mixture in mixtures for each in mixture.components]
    counts = np.bincount([len(mixture.components) for mixture in mixtures])
    assert counts[1:] / len(mixtures) == pytest.approx([0.2] * 5, abs=0.035)
    assert np.mean([each.differenced for each in components]) == pytest.approx(0.9, abs=0.02)
    assert np.mean([each.seasonally_differenced for each in components]) == pytest.approx(0.4, abs=0.03)
    # A normal with a standard deviation of 0.5, cut off at -1 and 1.
    assert np.std([each.ar[0] for each in components if len(each.ar) == 1]) == pytest.approx(0.44, abs=0.03)


def test_stationarity_agrees_with_the_polynomials_roots():
    for ar in np.random.default_rng(0).normal(0, 0.7, (300, 3)):
        assert component(ar).is_stationary == (np.abs(np.roots([1, *-ar])).max() < 1)
    assert draw_component(1, np.random.default_rng(0)).lag_polynomial(1).size <= 5


def test_each_step_follows_a_component_drawn_by_weight():
    mixture = Mixture(1, (component([0.8], weight=3.0), component([-0.8], weight=1.0)), 1.0)
    y = simulate(mixture, 20_000, np.random.default_rng(0))
    assert np.corrcoef(y[1:], y[:-1])[0, 1] == pytest.approx(0.75 * 0.8 - 0.25 * 0.8, abs=0.03)


def test_an_explosive_draw_is_rejected():
    assert simulate(Mixture(1, (component([1.2]),), 1.0), 50, np.random.default_rng(0)) is None


@pytest.mark.parametrize("target", [{"x_acf1": -0.5}, {"trend": 0.3, "seasonal_strength": 0.8}])
def test_a_search_reaches_given_feature_values(target):
    notes = []
    collection = generate(3, "quarterly", lengths=80, target=target, announce=notes.append)
    for index in range(3):
        found = feature_vector(collection.series(index), (4,), tuple(target))
        assert found == pytest.approx(list(target.values()), abs=0.05)
    assert not notes


def test_a_target_that_cannot_occur_is_reported():
    notes = []
    generate(1, "yearly", lengths=30, target={"x_acf1": 5.0}, announce=notes.append)
    assert "1 of 1 series stayed off the target" in notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count must be"),
        ({"freq": "often"}, "often"),
        ({"lengths": 0}, "A length must be"),
        ({"lengths": [10.5]}, "A length must be"),
        ({"target": {"trendiness": 1}}, "Unknown features: trendiness"),
        ({"target": {"trend": float("nan")}}, "finite number"),
        ({"target": {"series_length": 30}}, "Set the length"),
        ({"target": {"seas_acf1": 0.5}}, "have no seas_acf1"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message):
    with pytest.raises(OptionError, match=message):
        generate_batches(**({"count": 1, "freq": "yearly"} | options))
