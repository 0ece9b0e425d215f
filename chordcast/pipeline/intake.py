"""From a chunk's series to a `Series`, with the job's bounds and exclusions."""

import numpy as np

from chordcast.data.collection import Collection
from chordcast.pipeline.exclusions import excluded
from chordcast.pipeline.options import Options
from chordcast.series import Series


def series_at(chunk: Collection, index: int, options: Options, horizon: int = 0) -> Series:
    """With no horizon, it is the whole history, to be cut with `until`."""
    y = np.where(chunk.observed_points(index), chunk.series(index), np.nan)
    times = chunk.local_times(index, horizon)
    if options.exclude:
        y[excluded(chunk, index, options.exclude)] = np.nan
    floor = -np.inf if options.floor is None and options.allow_negative else options.floor
    cap = np.inf if options.cap is None else options.cap
    return Series.of(chunk.ids[index], y, chunk.seasons, horizon, times=times, floor=floor, cap=cap)
