"""A stored job as stages that this worker can run, or the reason why it can't."""

import logging
import re
from dataclasses import dataclass
from functools import lru_cache

from chordcast.errors import BrokerError, JobExpiredError, JobFailedError, UnknownJobError
from chordcast.pipeline.plans import plan
from chordcast.pipeline.stage import JobSpec, Stage
from chordcast.tasks import scripts
from chordcast.tasks.ledger import Ledger, storable
from chordcast.tasks.record import JobRecord, StageOutline
from chordcast.version import VERSION

logger = logging.getLogger(__name__)

JOBS_KEPT_LOADED = 4
_NEVER, _NOT_YET = "can't run this job", "can't run this job yet"


class CannotRun(Exception):
    """This worker can't run a job, though another may."""


class CannotRunYet(CannotRun):
    """For a reason that may pass, so the job waits even if no worker can."""


@dataclass(frozen=True)
class LoadedJob:
    """`record` is as it was on loading, so only its fixed fields may be used."""

    record: JobRecord
    spec: JobSpec
    stages: list[Stage]

    @property
    def series_limit(self) -> float:
        return float(self.record.text("series_limit"))


def outline(stages: list[Stage]) -> list[StageOutline]:
    return [StageOutline(stage.name, stage.task, stage.reduce is not None, list(stage.consumes)) for stage in stages]


def check_version(record: JobRecord) -> None:
    """A worker runs the jobs of its own feature release and of earlier ones."""
    theirs = record.text("version")
    if not record.is_readable or _feature_release(theirs) > _feature_release(VERSION):
        raise CannotRun(
            f"it has chordcast {VERSION}, and the job needs {theirs} (ledger format {record.text('format')}). "
            "Upgrade the worker."
        )


def _feature_release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


@lru_cache(maxsize=JOBS_KEPT_LOADED)
def load_job(ledger: Ledger, job_id: str, generation: str) -> LoadedJob:
    """Stages keep the models that they parse, so each generation of a job has its own."""
    record = ledger.record(job_id)
    check_version(record)
    remedy = f"Install chordcast {record.text('version')} and the submitter's pool members on the worker."
    try:
        spec = JobSpec.from_json(ledger.spec(job_id))
        stages = plan(spec)
    except (BrokerError, UnknownJobError, JobExpiredError, JobFailedError):
        raise
    except Exception as error:  # Loading imports the user's own members, which may raise anything.
        raise CannotRun(f"its chordcast {VERSION} can't load the job ({str(error).rstrip('.')}). {remedy}") from None
    if outline(stages) != record.stages:
        raise CannotRun(f"its chordcast {VERSION} would run the job in other stages. {remedy}")
    return LoadedJob(record, spec, stages)


def decline(ledger: Ledger, job_id: str, worker: str, queue: str, reason: CannotRun) -> bool:
    """Say so in the log and the job's status, and return whether a live worker of that queue is left to try.

    With none, the job fails, unless some worker's reason may pass.
    """
    message = f"Worker {worker} {_NOT_YET if isinstance(reason, CannotRunYet) else _NEVER}: {reason}"
    if (earlier := ledger.find(job_id)) is None or earlier.state != "running":
        return False
    if earlier.declined.get(worker) != message:
        logger.warning("%s", message)
        ledger.run(scripts.DECLINE, job_id, worker, storable(message))
    if (record := ledger.find(job_id)) is None:
        return False
    declined = record.declined
    reasons = [message, *(declined.get(other.name, "") for other in ledger.roster.live(queue))]
    if record.is_readable and all(f" {_NEVER}: " in text for text in reasons):
        ledger.fail(job_id, message)
    return not all(reasons)
