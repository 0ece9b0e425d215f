"""`chordcast jobs`."""

import json
from typing import TYPE_CHECKING, Any

import click

from chordcast.cli.connecting import required
from chordcast.cli.delivery import Destinations, deliver, delivery_options, say
from chordcast.cli.flags import broker_option, store_option
from chordcast.cli.progress import follow
from chordcast.errors import InputError, JobExpiredError

if TYPE_CHECKING:
    from chordcast.client import Client
    from chordcast.tasks.status import JobStatus

id_argument = click.argument("job_id", metavar="ID")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


@click.group()
@broker_option
def jobs(broker: str | None) -> None:
    """List, watch, fetch, cancel and delete the jobs on a broker."""


def _url(broker: str | None) -> str:
    """--broker may stand before the subcommand or after it."""
    context = click.get_current_context()
    is_own = context.get_parameter_source("broker") == click.core.ParameterSource.COMMANDLINE
    return required(broker if is_own or context.parent is None else context.parent.params["broker"])


def _client(broker: str | None, store: str | None = None) -> "Client":
    from chordcast.client import Client

    return Client(_url(broker), announce=say, store=store)


@jobs.command("list")
@click.option("--limit", type=click.IntRange(1), default=100, show_default=True, help="The most jobs to show.")
@json_option
@broker_option
def list_jobs(limit: int, as_json: bool, broker: str | None) -> None:
    """Show the jobs, newest first."""
    statuses = []
    with _client(broker) as client:
        for job in client.jobs(limit):
            try:
                statuses.append(job.status())
            except InputError as error:
                say(str(error))
    if as_json:
        click.echo(json.dumps([status.to_json() for status in statuses], indent=2))
    elif statuses:
        _print_columns([["ID", "KIND", "STATE", "PROGRESS", "SUBMITTED", "INPUT"], *map(_row, statuses)])
    else:
        say("There are no jobs.")


@jobs.command()
@id_argument
@json_option
@broker_option
def status(job_id: str, as_json: bool, broker: str | None) -> None:
    """Show a job's stage, progress, rate, time left, retries and problems."""
    with _client(broker) as client:
        current = client.job(job_id).status()
    if as_json:
        click.echo(json.dumps(current.to_json(), indent=2))
    else:
        _print_columns([list(row) for row in current.described()])


@jobs.command()
@id_argument
@delivery_options
@broker_option
@store_option
def result(job_id: str, broker: str | None, store: str | None, **files: Any) -> None:
    """Wait for a job, and write its results."""
    with _client(broker, store) as client:
        job = client.job(job_id)
        if (current := job.status()).state not in ("failed", "cancelled"):
            Destinations(**files).check(current.kind)
        follow(job)
        code = deliver(job.output(), **files)
    click.get_current_context().exit(code)


@jobs.command()
@id_argument
@broker_option
@store_option
def cancel(job_id: str, broker: str | None, store: str | None) -> None:
    """Stop a job for good."""
    with _client(broker, store) as client:
        job = client.job(job_id)
        say(f"Cancelled job {job_id}." if job.cancel() else f"Job {job_id} had already ended: {job.status().state}.")


@jobs.command()
@id_argument
@broker_option
@store_option
def delete(job_id: str, broker: str | None, store: str | None) -> None:
    """Remove a job and its results, stopping it if it is running."""
    from chordcast.job import Job, Link
    from chordcast.tasks.broker import Broker
    from chordcast.tasks.store import store_address

    with _client(broker, store) as client:
        try:
            client.job(job_id).delete()
        except JobExpiredError:  # Only its id is left to remove.
            Job(job_id, Link(Broker.parse(_url(broker)), store=store_address(store))).delete()
    say(f"Deleted job {job_id}.")


def _row(status: "JobStatus") -> list[str]:
    running = status.state == "running"
    progress = status.summary() if running else f"{status.series_total:,} series"
    return [status.id, status.kind, status.state, progress, status.submitted, status.input]


def _print_columns(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
