"""`chordcast simulate`."""

from typing import Any

import click

from chordcast.cli import delivery, flags


@click.command()
@flags.input_argument
@delivery.output_option
@click.option("--copies", type=int, default=1, help="Series for each input series and model. Default: 1.")
@click.option("--pool", metavar="NAMES", help="Of ets, arima, mstl_ets and mstl_arima. Default: by the season.")
@click.option("--seed", type=int, default=0, help="Default: 0.")
@flags.reading_options
def simulate(data: str, output: str | None, copies: int, pool: str | None, seed: int, **reading: Any) -> None:
    """Simulate series from models fitted to yours."""
    from chordcast.synthesis import simulated_batches

    to = delivery.Destinations(output)
    to.check("features", [data])
    batches = simulated_batches(data, copies, pool, seed, reading, delivery.say)
    delivery.write((batch.to_table() for batch in batches), output, to)
