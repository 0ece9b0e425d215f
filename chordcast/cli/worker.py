"""`chordcast worker`."""

import os
import socket

import click

from chordcast.cli.connecting import required
from chordcast.cli.flags import broker_option, store_option
from chordcast.errors import BrokerError, OptionError
from chordcast.tasks.keys import QUEUES


@click.command()
@broker_option
@store_option
@click.option("--concurrency", type=click.IntRange(1), help="Processes to run. Default: the cores.")
@click.option("--queues", metavar="NAMES", default=",".join(QUEUES), show_default=True, help="The work to take.")
@click.option("--log-level", type=click.Choice(["debug", "info", "warning", "error"]), default="info")
@click.option("--check", is_flag=True, help="Start nothing: exit 0 if this host has a worker that can take tasks.")
def worker(
    broker: str | None, store: str | None, concurrency: int | None, queues: str, log_level: str, check: bool
) -> None:
    """Run jobs from a broker until stopped.

    SIGTERM or Ctrl-C lets the running tasks finish first.
    """
    if check:
        _check_alive(required(broker))
        return
    chosen = list(dict.fromkeys(name.strip() for name in queues.split(",")))
    if not set(chosen) <= set(QUEUES):
        raise OptionError(f"--queues must be {' or '.join(QUEUES)}, or both with a comma between; got {queues!r}.")
    from chordcast.tasks.broker import Broker
    from chordcast.tasks.store import VARIABLE, store_address
    from chordcast.workers.threads import usable_cores
    from chordcast.workers.worker import run_worker

    if address := store_address(store):
        os.environ[VARIABLE] = address  # for its child processes
    code = run_worker(Broker.parse(required(broker)), concurrency or usable_cores(), chosen, log_level)
    click.get_current_context().exit(code)


def _check_alive(url: str) -> None:
    from chordcast.tasks.broker import Broker
    from chordcast.tasks.connection import GREETING_SECONDS, PatientRedis
    from chordcast.tasks.roster import Roster

    host = socket.gethostname()
    workers = Roster(PatientRedis(Broker.parse(url), 0, socket_timeout=GREETING_SECONDS)).live()
    own = [entry for entry in workers if entry.name.endswith(f"@{host}")]
    if not own:
        raise BrokerError(f"No worker on {host} is alive. Start one with `chordcast worker`.")
    if all(entry.trouble for entry in own):
        raise BrokerError(f"Worker {own[0].name} is alive, but reports: {own[0].trouble}")
