"""A note on a jump that is too recent to judge."""

import numpy as np

from chordcast.preparation.change import Change
from chordcast.series import Series

_RECENT_CHANGES, _JUMP_SIZE = 3, 8.0
RECENT_JUMP = ("recent_jump", "It jumped in its last three points, too recently to tell a new level from an outlier.")


def note_recent_jump(series: Series) -> Change | None:
    """A jump within the last few points that no season explains."""
    y = series.values
    if len(y) < 4 * _RECENT_CHANGES:
        return None
    for lag in (1, *(round(season) for season in series.seasons if len(y) > 2 * season)):
        recent = y[-100 - lag :]
        changes = np.abs(recent[lag:] - recent[:-lag])
        earlier, latest = changes[:-_RECENT_CHANGES], changes[-_RECENT_CHANGES:].max()
        if not len(earlier) or latest <= 2 * earlier.max() or latest <= _JUMP_SIZE * earlier.mean():
            return None
    return Change(series, remarks=(RECENT_JUMP,))
