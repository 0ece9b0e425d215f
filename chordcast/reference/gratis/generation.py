"""Collections of generated series."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Seasons
from chordcast.data.collection import Collection
from chordcast.data.frequency import default_seasons, parse_frequency
from chordcast.errors import OptionError
from chordcast.reference.gratis.mixtures import draw_series, periods_of
from chordcast.reference.gratis.targeting import FeatureSearch
from chordcast.seeds import stable_seed

_LONGEST = 100_000
_BATCH_POINTS = 1_000_000
_FAR_OFF = 0.25
"""In standard deviations of a feature among random series."""

# Talagala (2019, chapter 5, Table 4), by the shortest season. They span the lengths of the M4 series.
_USUAL_LENGTHS: dict[int, Sequence[int]] = {
    1: range(19, 76),
    4: range(24, 203),
    12: range(60, 661),
    52: range(93, 2611),
    7: range(107, 9934),
    24: [748] * 408 + [1008] * 592,
}


def generate_batches(
    count: int,
    freq: str,
    seasons: Seasons | None = None,
    lengths: int | Sequence[int] | IntArray | None = None,
    target: Mapping[str, float] | None = None,
    seed: int = 0,
    announce: Callable[[str], None] = lambda note: None,
) -> Iterator[Collection]:
    """Positive series named G1, G2, ..., in batches of bounded size. A series doesn't depend on `count`.

    `seasons` default to the frequency's. Each length is drawn from `lengths`, such as a collection's. With a `target`
    of feature values, each series is the outcome of a search, and `announce` hears of those that stayed far off.
    Options are checked at once, before the first batch is asked for.
    """
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise OptionError(f"count must be a whole number of at least 1; got {count!r}.")
    usual_seasons = default_seasons(parse_frequency(freq).calendar)
    seasons = usual_seasons if seasons is None else seasons
    choices = _length_choices(lengths, seasons)
    search = _checked_search(target, seasons, int(np.median(choices))) if target else None
    return _batches(count, freq, seasons, choices, search, seed, announce)


def generate(count: int, freq: str, **options: Any) -> Collection:
    """All of `generate_batches` as one collection."""
    return Collection.concat(list(generate_batches(count, freq, **options)))


def _batches(
    count: int,
    freq: str,
    seasons: Seasons,
    lengths: IntArray,
    search: FeatureSearch | None,
    seed: int,
    announce: Callable[[str], None],
) -> Iterator[Collection]:
    size, far = max(_BATCH_POINTS // int(lengths.max()), 1), 0
    for first in range(0, count, size):
        numbers = np.arange(first, min(first + size, count))
        arrays = [_one_series(seasons, lengths, search, stable_seed("gratis", seed, number)) for number in numbers]
        far += sum(search.misses(y).max() > _FAR_OFF for y in arrays) if search else 0
        batch = Collection.from_arrays([f"G{number + 1}" for number in numbers], arrays, seasons, freq)
        yield replace(batch, positions=numbers)
    if far:
        announce(
            f"{far:,} of {count:,} series stayed off the target, and are the nearest found. "
            "Some combinations of feature values can't occur; aim at fewer features, or at less extreme values."
        )


def _one_series(seasons: Seasons, lengths: IntArray, search: FeatureSearch | None, seed: int) -> FloatArray:
    generator = np.random.default_rng(seed)
    length = int(generator.choice(lengths))
    values = search.find(length, generator) if search else draw_series(seasons, length, generator)
    # Percentage errors and multiplicative models need positive values, so the lowest is put a random way above zero.
    return 100 * ((values - values.min()) / (np.ptp(values) or 1.0) + generator.lognormal(0, 1))


def _length_choices(lengths: int | Sequence[int] | IntArray | None, seasons: Seasons) -> IntArray:
    if lengths is None:
        periods = periods_of(seasons)
        shortest = min(max(3 * periods[min(1, len(periods) - 1)], 24), _LONGEST // 4)
        lengths = _USUAL_LENGTHS.get(periods[0], range(shortest, 4 * shortest))
    choices = np.sort(np.atleast_1d(lengths))
    if choices.dtype.kind not in "iu" or not len(choices) or choices[0] < 1 or choices[-1] > _LONGEST:
        found = f"{choices[0]} to {choices[-1]}" if len(choices) > 1 else repr(lengths)
        raise OptionError(f"A length must be a whole number from 1 to {_LONGEST:,}; got {found}.")
    return choices


def _checked_search(target: Mapping[str, float], seasons: Seasons, length: int) -> FeatureSearch:
    for name, value in target.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise OptionError(f"The target for {name} must be a finite number; got {value!r}.")
        if name in ("series_length", "nperiods", "seasonal_period"):
            raise OptionError(f"{name} can't be a target. Set the length or the season length instead.")
    search = FeatureSearch(target, seasons, length)
    if search.undefined:
        raise OptionError(
            f"Series of this frequency and length have no {', '.join(search.undefined)}. "
            "Leave that out of the target, or choose longer or seasonal series."
        )
    return search
