import numpy as np
import pytest

from chordcast.data.collection import Collection
from chordcast.errors import OptionError, TooFewSeriesError
from chordcast.features.registry import feature_vector
from chordcast.reference.coverage import grid_miscoverage, miscoverage
from chordcast.reference.simulated import simulate_batches


def seasonal(length, seasons, seed=0):
    steps, noise = np.arange(length), np.random.default_rng(seed).normal(size=length)
    return 100 + sum(10 * np.sin(2 * np.pi * steps / season) for season in seasons) + noise


def simulated(observed, **options):
    return Collection.concat(list(simulate_batches([observed], **options)))


@pytest.mark.parametrize(
    ("seasons", "length", "freq", "ids"),
    [
        ((12,), 96, "monthly", ["a~ets-1", "a~ets-2", "a~arima-1", "a~arima-2"]),
        ((24, 168), 600, "hourly", ["a~mstl_ets-1", "a~mstl_ets-2"]),
    ],
)
def test_look_alikes_keep_the_level_and_season_but_not_the_noise(seasons, length, freq, ids):
    observed = Collection.from_arrays(["a"], [seasonal(length, seasons)], seasons, freq)
    copies = simulated(observed, copies=2, extra_length=6)
    assert (copies.ids, copies.seasons, copies.calendar) == (ids, observed.seasons, observed.calendar)
    assert (copies.lengths == length + 6).all()
    assert len({copies.series(index)[0] for index in range(len(ids))}) == len(ids)
    for index in range(len(ids)):
        assert copies.series(index).mean() == pytest.approx(100, abs=5)
        assert feature_vector(copies.series(index), seasons, ["seasonal_strength"])[0] > 0.9


def test_look_alikes_do_not_depend_on_the_other_series():
    both = Collection.from_arrays(["a", "b"], [seasonal(40, (4,), seed) for seed in (1, 2)], (4,))
    np.testing.assert_array_equal(simulated(both).series(3), simulated(both.take([1])).series(1))


def test_a_falling_positive_series_has_no_negative_look_alike():
    falling = 41 - np.arange(40) + np.random.default_rng(0).uniform(0, 1, 40)
    assert simulated(Collection.from_arrays(["a"], [falling]), copies=3).values.min() >= 0


def test_series_that_cannot_be_modelled_are_counted():
    observed, notes = Collection.from_arrays(["a", "b", "c"], [seasonal(30, (4,)), [1.0, 2.0], [3.0] * 30]), []
    assert len(simulated(observed, announce=notes.append)) == 2
    assert notes[0].startswith("2 series are too short or constant")
    with pytest.raises(TooFewSeriesError, match="No series can be simulated from"):
        simulated(observed.take([1, 2]))


@pytest.mark.parametrize("options", [{"copies": 0}, {"models": ["naive"]}, {"extra_length": -1}])
def test_bad_options_are_refused(options):
    with pytest.raises(OptionError):
        simulate_batches([], **options)


def test_miscoverage_counts_the_squares_that_only_the_other_set_reaches():
    first = np.array([[0.0, 0.0], [30, 30], [10.5, 10.5]])
    second = np.array([[0.2, 0.2], [30, 30], [5.5, 20.5], [20.5, 5.5], [20.6, 5.6]])
    assert grid_miscoverage(first, second) == pytest.approx((2 / 900, 1 / 900))


def test_a_collection_covers_itself_and_a_part_of_it_but_no_other_kind():
    noise = np.random.default_rng(0).normal(size=(200, 40))
    parts = (noise, noise.cumsum(axis=1), np.vstack([noise[:100], noise[100:].cumsum(axis=1)]))
    first, second, half = (Collection.from_arrays(list(map(str, range(200))), list(rows)) for rows in parts)
    assert miscoverage(first, first).first_over_second < 0.02
    assert 0.02 < miscoverage(first, half).first_over_second < miscoverage(first, second).first_over_second
    with pytest.raises(TooFewSeriesError, match="at least 10"):
        miscoverage(first.take(range(3)), second)
