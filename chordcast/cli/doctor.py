"""`chordcast doctor`."""

import time
from typing import TYPE_CHECKING

import click

from chordcast.cli.delivery import say
from chordcast.cli.flags import broker_option

if TYPE_CHECKING:
    from chordcast.workers.doctor import Finding

PRIVATE_WORKER_SECONDS = 600.0


@click.command()
@broker_option
def doctor(broker: str | None) -> None:
    """Check a broker's settings and its workers, or else that the private server works.

    Exits 1 if something can lose or stall jobs.
    """
    from chordcast.tasks.broker import Broker
    from chordcast.workers.doctor import examine

    findings = list(examine(Broker.parse(broker))) if broker else _examine_private_server()
    for finding in findings:
        click.echo(f"{finding.level:8} {finding.text}")
        if finding.remedy:
            click.echo(f"{'':8} Remedy: {finding.remedy}")
    click.get_current_context().exit(1 if any(finding.level == "problem" for finding in findings) else 0)


def _examine_private_server() -> list["Finding"]:
    from chordcast.tasks.ledger import Ledger
    from chordcast.warmup import COMPILING_NOTE, is_compiled
    from chordcast.workers.doctor import examine
    from chordcast.workers.private import PrivateServer

    say("No broker was given, so this checks the private server.")
    if not is_compiled():
        say(COMPILING_NOTE)
    server = PrivateServer(concurrency=1)
    try:
        roster, deadline = Ledger(server.broker, patience=0).roster, time.monotonic() + PRIVATE_WORKER_SECONDS
        while not roster.live() and time.monotonic() < deadline:
            time.sleep(0.1)
            server.check()
        return list(examine(server.broker, durable=False))
    finally:
        server.close()
