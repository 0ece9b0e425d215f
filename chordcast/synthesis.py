"""Made-up series to train on, and how well they stand in for real ones."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.errors import OptionError
from chordcast.pipeline.results import frame
from chordcast.reference import coverage
from chordcast.reference.gratis.generation import generate_batches
from chordcast.reference.simulated import simulate_batches

if TYPE_CHECKING:
    import pandas as pd


def generate(
    count: int,
    freq: str,
    *,
    season_length: Any = None,
    length: int | None = None,
    like: Any = None,
    target: Mapping[str, float] | None = None,
    seed: int = 0,
) -> "pd.DataFrame":
    """Make up series with GRATIS.

    Parameters
    ----------
    count : int
        How many series.
    freq : str
        Such as "monthly". `season_length` overrides its usual season.
    length : int, optional
        Points in each series. Or `like` names a collection whose lengths to follow.
    target : dict, optional
        Features to aim at, such as {"trend": 0.9}.
    seed : int
        The same seed gives the same series.

    Returns
    -------
    DataFrame
        A long table of `unique_id`, `ds` and `y`.

    Examples
    --------
    >>> import chordcast
    >>> chordcast.generate(2, "quarterly", length=20).shape
    (40, 3)
    """
    batches = generated_batches(count, freq, season_length, length, like, target, seed, _warn)
    return frame(batch.to_table() for batch in batches)


def simulate(data: Any, *, copies: int = 1, pool: Any = None, seed: int = 0, **reading: Any) -> "pd.DataFrame":
    """Make look-alikes of your series, by running their fitted models onward.

    Parameters
    ----------
    data : DataFrame, path or URL
        The series, read as `forecast` reads them and with the same options.
    copies : int
        Series to make for each series and model.
    pool : str or list, optional
        Of ets, arima, mstl_ets and mstl_arima. By default they suit the season.
    seed : int
        The same seed gives the same series.

    Returns
    -------
    DataFrame
        A long table of `unique_id`, `ds` and `y`.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(2, "quarterly", length=20)
    >>> chordcast.simulate(sales, copies=3, pool="ets")["unique_id"].nunique()
    6
    """
    return frame(batch.to_table() for batch in simulated_batches(data, copies, pool, seed, reading, _warn))


def miscoverage(first: Any, second: Any, *, seed: int = 0) -> coverage.Miscoverage:
    """Measure how much of one collection's feature space the other leaves empty.

    Parameters
    ----------
    first, second : DataFrame, path or URL
        Two collections of one frequency.
    seed : int
        Seeds the map of the feature space.

    Returns
    -------
    Miscoverage
        Two shares, one each way round.

    Examples
    --------
    >>> import chordcast
    >>> one, other = (chordcast.generate(20, "yearly", length=20, seed=seed) for seed in (1, 2))
    >>> all(0 <= share <= 1 for share in chordcast.miscoverage(one, other))
    True
    """
    with read_source(first) as one, read_source(second) as other:
        return coverage.miscoverage(one.collect(), other.collect(), seed)


def generated_batches(
    count: int,
    freq: str,
    season_length: Any,
    length: int | None,
    like: Any,
    target: Mapping[str, float] | None,
    seed: int,
    announce: Callable[[str], None],
) -> Iterator[Collection]:
    lengths: Any = length
    if like is not None:
        if length is not None:
            raise OptionError("--length and --like both set the series' lengths. Give one of them.")
        with read_source(like) as source:
            lengths = np.concatenate([batch.lengths for batch in source.batches()])
    seasons = ReadOptions(season_length=season_length).season_length
    return generate_batches(count, freq, seasons, lengths, target, seed, announce)


def simulated_batches(
    data: Any, copies: int, pool: Any, seed: int, reading: Mapping[str, Any], announce: Callable[[str], None]
) -> Iterator[Collection]:
    models = [name.strip() for name in pool.split(",")] if isinstance(pool, str) else pool
    with read_source(data, ReadOptions(**reading)) as source:
        yield from simulate_batches(source.batches(), copies, models, seed=seed, announce=announce)


def _warn(note: str) -> None:
    warnings.warn(note, stacklevel=2)
