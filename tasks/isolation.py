"""Mapping a chunk so that a series which crashes, hangs or raises takes no other with it."""

import logging

from chordcast.data.collection import Collection
from chordcast.pipeline.stage import Stage
from chordcast.pool.fits import fit_guard
from chordcast.tables import Tables, concat_tables
from chordcast.tasks.attempt import Attempt
from chordcast.tasks.contents import Contents
from chordcast.tasks.loading import LoadedJob
from chordcast.tasks.workspace import WHAT_HAPPENED, LedgerWorkspace

logger = logging.getLogger(__name__)


def map_chunk(job: LoadedJob, stage: Stage, chunk: Collection, attempt: Attempt, contents: Contents) -> Tables:
    """Whole at first. After a failure it is split into single series, each named in the ledger before it runs."""
    must_split = attempt.count > 1 or any(member is None for _, member in attempt.convicted)
    # Where no series can be left out, none takes the blame, and so the unit's own count ends the attempts.
    is_watchful = must_split and not stage.fits_nothing
    workspace = LedgerWorkspace(job, attempt, contents, int(chunk.lengths.max()), is_watchful)
    for (series_id, member), cause in attempt.convicted.items():
        logger.warning("Series %r: %s %s.", series_id, member or "its computation", WHAT_HAPPENED[cause])
    guard = fit_guard.set(workspace.fitting)
    try:
        if not must_split and isinstance(tables := _map_or_error(stage, chunk, workspace), dict):
            return tables
        parts = [_map_alone(stage, chunk.take([index]), workspace, attempt) for index in range(len(chunk))]
        return {name: table.combine_chunks() for name, table in concat_tables(parts).items()}
    finally:
        fit_guard.reset(guard)


def _map_alone(stage: Stage, series: Collection, workspace: LedgerWorkspace, attempt: Attempt) -> Tables:
    if not stage.fits_nothing and (cause := attempt.conviction(series.ids[0])):
        return stage.abandon(series, f"Computing this series {WHAT_HAPPENED[cause]}.")
    outcome = _map_or_error(stage, series, workspace)
    if isinstance(outcome, dict):
        return outcome
    logger.warning("Series %r failed.", series.ids[0], exc_info=outcome)
    return stage.abandon(series, f"Computing this series failed ({type(outcome).__name__}: {outcome}).")


def _map_or_error(stage: Stage, series: Collection, workspace: LedgerWorkspace) -> Tables | Exception:
    """An error from before the first series is the job's, and is raised."""
    try:
        return stage.map(series, workspace)
    except Exception as error:
        if not workspace.reached_a_series:
            raise
        return error
