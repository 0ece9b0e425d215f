"""A job's progress, as `jobs status` and `Job.status()` give it."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from chordcast.arrays import Json
from chordcast.errors import InputError
from chordcast.progress import TRAINING, Step, duration, stage_step
from chordcast.tasks.record import UNFINISHED, JobRecord
from chordcast.tasks.roster import WorkerEntry
from chordcast.version import VERSION


@dataclass(frozen=True)
class JobStatus:
    """`state` is submitting, running, finished, failed or cancelled. Progress, rate and time left are the stage's."""

    id: str
    kind: str
    input: str
    state: str
    stage: str
    stage_number: int
    stage_count: int
    series_done: int
    series_total: int
    series_per_second: float | None
    seconds_left: float | None
    seconds_elapsed: float
    retries: int
    problems: int
    workers: int
    warnings: tuple[str, ...]
    error: str | None
    submitted: str
    expires: str | None

    @property
    def ended(self) -> bool:
        return self.state not in UNFINISHED

    def to_json(self) -> Json:
        return asdict(self) | {"warnings": list(self.warnings)}

    def step(self) -> Step:
        progress = self.series_done, self.series_total, self.seconds_left
        return stage_step(self.stage, self.stage_number, self.stage_count, *progress)

    def summary(self) -> str:
        """The stage and its progress, in one line."""
        return self.step().words

    def described(self) -> list[tuple[str, str]]:
        """Labelled lines for a person to read."""
        rate, left = self.series_per_second, self.seconds_left
        lines = [
            ("job", f"{self.id} ({self.kind} of {self.input})"),
            ("state", self.state),
            ("stage", self.step().stage),
            ("progress", f"{self.series_done:,}/{self.series_total:,} series"),
            ("rate", "-" if rate is None else f"{rate:,.1f} series/s"),
            ("time left", None if self.ended else "-" if left is None else f"{duration(left)} in this stage"),
            ("elapsed", duration(self.seconds_elapsed)),
            ("retries", str(self.retries)),
            ("problems", f"{self.problems:,}"),
            ("workers", str(self.workers)),
            ("submitted", self.submitted),
            ("expires", self.expires),
            ("error", self.error),
            *(("warning", warning) for warning in self.warnings),
        ]
        return [(label, text) for label, text in lines if text]


def check_readable(record: JobRecord) -> None:
    if not record.is_readable:
        declines = "".join(f" {reason}" for reason in record.declined.values())
        raise InputError(
            f"Job {record.id} has ledger format {record.text('format')}, which chordcast {VERSION} can't read. "
            f"Upgrade to {record.text('version')} or later.{declines}"
        )


def status_of(record: JobRecord, workers: list[WorkerEntry], warnings: tuple[str, ...]) -> JobStatus:
    stages, number = record.stages, record.count("stage")
    total = record.count("series")
    done = min(record.count("series_done"), total)
    created, ended = record.time("created") or 0.0, record.time("ended")
    is_training = record.is_training
    working = (ended or record.now) - (record.time("stage_started") or record.now)
    rate = done / working if done and working > 0 and not is_training else None
    return JobStatus(
        id=record.id,
        kind=record.text("kind"),
        input=record.text("input"),
        state=record.state,
        stage=TRAINING if is_training else stages[number].name,
        stage_number=number + sum(stage.reduces for stage in stages[:number]) + 1 + is_training,
        stage_count=len(stages) + sum(stage.reduces for stage in stages),
        series_done=total if record.state == "finished" else done,
        series_total=total,
        series_per_second=rate and round(rate, 2),
        seconds_left=round((total - done) / rate, 1) if rate and workers and not ended else None,
        seconds_elapsed=round((ended or record.now) - created, 2),
        retries=record.count("retries") + record.count("restarts"),
        problems=record.count("problems"),
        workers=len(workers),
        warnings=warnings,
        error=record.text("error") or None,
        submitted=timestamp(created),
        expires=timestamp(ended + float(record.text("retention"))) if ended else None,
    )


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")
