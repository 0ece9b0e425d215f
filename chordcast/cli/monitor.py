"""`chordcast monitor`."""

import click

from chordcast.cli.connecting import required
from chordcast.cli.delivery import say
from chordcast.cli.flags import broker_option


@click.command()
@broker_option
@click.option("--address", default="127.0.0.1", show_default=True, help="Any but a loopback address needs --auth.")
@click.option("--port", type=click.IntRange(0, 65535), default=5555, show_default=True, help="0 picks a free one.")
@click.option(
    "--auth",
    metavar="USER:PASSWORD",
    envvar="CHORDCAST_MONITOR_AUTH",
    help="The login to ask for. Default: CHORDCAST_MONITOR_AUTH.",
)
def monitor(broker: str | None, address: str, port: int, auth: str | None) -> None:
    """Serve Flower's view of the workers and tasks, with Prometheus metrics at /metrics."""
    from chordcast.tasks.broker import Broker
    from chordcast.workers.monitor import run_monitor

    run_monitor(Broker.parse(required(broker)), address, port, auth, say)
