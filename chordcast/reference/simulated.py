"""Series simulated from models fitted to observed ones, to enlarge a small reference set with look-alikes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.data.collection import Collection
from chordcast.errors import FitError, OptionError, TooFewSeriesError
from chordcast.pool.ets.member import LONGEST_SEASON
from chordcast.pool.preparation import is_constant
from chordcast.pool.registry import resolve_member
from chordcast.seeds import stable_seed

SIMULATING_MEMBERS = ("ets", "arima", "mstl_ets", "mstl_arima")
_DRAWS_PER_COPY = 8
_BATCH_POINTS = 1_000_000


def simulate_batches(
    observed: Iterable[Collection],
    copies: int = 1,
    models: Sequence[str] | None = None,
    extra_length: int = 0,
    seed: int = 0,
    announce: Callable[[str], None] = lambda note: None,
) -> Iterator[Collection]:
    """For each observed series and model, `copies` paths that run on from the fitted model's last state.

    Each is named like `N12~ets-1`, has its original's dates, and is `extra_length` longer, to leave room for a holdout.
    The models default to ETS and ARIMA, or to MSTL with ETS for several or long seasons.
    """
    for option, value, least in (("copies", copies, 1), ("extra_length", extra_length, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise OptionError(f"{option} must be a whole number of at least {least}; got {value!r}.")
    if unknown := [name for name in models or () if name not in SIMULATING_MEMBERS]:
        raise OptionError(f"Series can be simulated from {', '.join(SIMULATING_MEMBERS)}; got {', '.join(unknown)}.")
    return _batches(observed, copies, tuple(dict.fromkeys(models or ())), extra_length, seed, announce)


def _batches(
    observed: Iterable[Collection],
    copies: int,
    models: Sequence[str],
    extra_length: int,
    seed: int,
    announce: Callable[[str], None],
) -> Iterator[Collection]:
    made = skipped = 0
    for collection in observed:
        size = max(_BATCH_POINTS // (copies * (int(collection.lengths.max()) + extra_length)), 1)
        for first in range(0, len(collection), size):
            part = collection.take(np.arange(first, min(first + size, len(collection))))
            batch, left_out = _look_alikes(part, copies, models or _usual_models(part.seasons), extra_length, seed)
            skipped += left_out
            if batch is not None:
                yield replace(batch, positions=made + np.arange(len(batch)))
                made += len(batch)
    if not made:
        raise TooFewSeriesError("No series can be simulated from: each needs 5 or more points that aren't all equal.")
    if skipped:
        announce(f"{skipped:,} series are too short or constant to fit a model to, and have no look-alikes.")


def _usual_models(seasons: Seasons) -> tuple[str, ...]:
    return ("mstl_ets",) if len(seasons) > 1 or main_season(seasons) > LONGEST_SEASON else ("ets", "arima")


def _look_alikes(
    observed: Collection, copies: int, models: Sequence[str], extra_length: int, seed: int
) -> tuple[Collection | None, int]:
    """The simulated series, and how many observed ones gave none."""
    ids, arrays, originals = [], [], []
    for index, series_id in enumerate(observed.ids):
        y = observed.filled_values(index)
        for model in models:
            generator = np.random.default_rng(stable_seed("simulated", series_id, seed, model))
            for number, path in enumerate(_paths(model, y, observed.seasons, len(y) + extra_length, copies, generator)):
                ids.append(f"{series_id}~{model}-{number + 1}")
                arrays.append(path)
                originals.append(index)
    if not ids:
        return None, len(observed)
    undated = Collection.from_arrays(ids, arrays, observed.seasons)
    starts, phases = observed.starts[originals], observed.phases[originals]
    dated = replace(undated, starts=starts, phases=phases, calendar=observed.calendar)
    return dated, len(observed) - len(set(originals))


def _paths(
    model: str, y: FloatArray, seasons: Seasons, length: int, copies: int, generator: np.random.Generator
) -> list[FloatArray]:
    if is_constant(y):
        return []
    with np.errstate(all="ignore"):
        try:
            forecast = resolve_member(model).forecast(y.copy(), seasons, length, 0)
        except FitError:
            return []
        paths = forecast.simulate(generator.standard_normal((copies * _DRAWS_PER_COPY, length)))
    paths = paths[np.isfinite(paths).all(axis=1)]
    if y.min() < 0:
        return list(paths[:copies])
    # Draws that stay above zero, as the original does, come first. Any other that is needed is lifted.
    chosen = paths[np.argsort(paths.min(axis=1) < 0, kind="stable")[:copies]]
    return [path if path.min() >= 0 else path - path.min() + y.min() for path in chosen]
