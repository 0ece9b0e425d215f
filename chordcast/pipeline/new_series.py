"""Which jobs forecast series that have few points or none, and how those with none join a job's input."""

from dataclasses import replace
from itertools import chain

from chordcast.cold_start.phases import points_to_stand_alone
from chordcast.data.faults import counted
from chordcast.data.source import NEWCOMER, Source

_REMEDY = ", and only --method auto forecasts such a series"


def with_newcomers(source: Source, is_automatic: bool) -> Source:
    info = source.info
    if not info.newcomers:
        return source
    if not is_automatic:
        problems = tuple((name, reason + _REMEDY * (reason == NEWCOMER)) for name, reason in info.problems)
        return Source(replace(info, problems=problems), source.batches)
    note = f"{counted(info.newcomers, 'series')} with future rows and no value yet will be forecast from like series."
    problems = tuple(problem for problem in info.problems if problem[1] != NEWCOMER)
    info = replace(info, series_count=info.series_count + info.newcomers, problems=problems, notes=(*info.notes, note))
    return Source(info, lambda: chain(source.batches(), source.newcomers()))


def has_new_series(source: Source, withheld: int) -> bool:
    few = points_to_stand_alone(source.info.seasons) + withheld
    return any(batch.lengths.min() < few for batch in source.batches())
