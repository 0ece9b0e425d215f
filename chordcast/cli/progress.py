"""A job's progress on standard error: a bar on a terminal, and sparse plain lines elsewhere."""

from typing import TYPE_CHECKING, Any

from chordcast.cli.delivery import say
from chordcast.progress import duration, progress_bar

if TYPE_CHECKING:
    from chordcast.job import Job


def follow(job: "Job[Any]") -> None:
    """Return when the job ends."""
    from chordcast.job import show_progress

    try:
        with progress_bar() as bar:
            status = show_progress(job, bar)
    except KeyboardInterrupt:
        if job.outlives_client:
            say(f"\nJob {job.id} goes on. `chordcast jobs result {job.id}` fetches it, and `jobs cancel` stops it.")
        raise
    if status.state == "finished":
        say(f"Finished {status.series_total:,} series in {duration(status.seconds_elapsed)}.")
