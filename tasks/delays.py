"""Why a job isn't moving. A reason's words stay the same while it holds, so that a person is told of it once."""

from collections.abc import Iterator

from redis import ResponseError

from chordcast.arrays import Json
from chordcast.progress import duration
from chordcast.tasks import keys
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import REDUCE, JobRecord
from chordcast.tasks.refusals import explain
from chordcast.tasks.roster import WorkerEntry
from chordcast.tasks.status import timestamp

MOST_DECLINES_SHOWN = 5
_LAST_ATTEMPT = {"crash": "crashed", "timeout": "ran out of time", "lost": "was cut short"}


def reasons_for_delay(ledger: Ledger, record: JobRecord, workers: list[WorkerEntry], stall: float) -> Iterator[str]:
    """What is known to hold the job up; or else, after `stall` seconds without progress, what it is waiting for."""
    queue = keys.TRAINING_QUEUE if record.is_training else keys.SERIES_QUEUE
    able = [worker for worker in workers if queue in worker.queues and worker.name not in record.declined]
    if refusal := record.text("refusal"):
        yield f"The job is waiting. {explain(ledger.redis.broker, ResponseError(refusal))}"
    if not workers:
        yield "There is no live worker, so the job is waiting. Start one with `chordcast worker --broker URL`."
    elif not any(queue in worker.queues for worker in workers):
        yield f"There is no live worker for {queue}. Start one with `chordcast worker --queues {queue}`."
    declined = record.declined
    yield from [declined[worker.name] for worker in workers if worker.name in declined][:MOST_DECLINES_SHOWN]
    if record.count("restarts"):
        loser = "Redis or the store" if record.text("store") else "Redis"
        yield f"{loser} lost part of the job, which is being computed again. `chordcast doctor` checks its settings."
    moved = record.time("touched") or record.now
    if able and not refusal and record.now - moved > stall:
        yield f"No progress since {timestamp(moved)}. {_cause(ledger, record, able)}"


def _cause(ledger: Ledger, record: JobRecord, workers: list[WorkerEntry]) -> str:
    if (record.time("trouble_at") or 0.0) > (record.time("touched") or 0.0):
        return f"A worker last reported: {record.text('trouble')}"
    running = {unit: attempt for unit, attempt in ledger.attempts(record.id).items() if attempt.get("holder")}
    if running:
        return _at_work(record, *min(running.items()))
    if troubled := [worker for worker in workers if worker.trouble]:
        return f"Worker {troubled[0].name} reports: {troubled[0].trouble}"
    if all(worker.busy >= worker.concurrency for worker in workers):
        return "Every worker is busy with other jobs. Add workers, or cancel a job that `chordcast jobs list` shows."
    return "A worker is free, but no task has reached it. Lost tasks are sent again; if this lasts, see its log."


def _at_work(record: JobRecord, unit: str, attempt: Json) -> str:
    again = f" (attempt {attempt['count']}; the last {_LAST_ATTEMPT[attempt['last_cause']]})" * (attempt["count"] > 1)
    where = f"is still running on {attempt['holder'].partition('/')[0]}{again}"
    if unit == REDUCE:
        return f"Training {where}, and may take {duration(float(record.text('training_limit')))}."
    return f"Chunk {unit} {where}. A fit is stopped after {duration(float(record.text('series_limit')))} or more."
