"""`chordcast generate`."""

import click

from chordcast.cli import delivery
from chordcast.errors import OptionError


@click.command()
@click.option("--count", type=int, required=True, help="Series to generate.")
@click.option("--freq", required=True, help="yearly, quarterly, monthly, weekly, daily, hourly, or a pandas alias.")
@delivery.output_option
@click.option("--season-length", metavar="LENGTHS", help="Such as 24,168. Default: the frequency's.")
@click.option("--length", type=int, help="Points in every series. Default: varied, as in M4.")
@click.option("--like", metavar="INPUT", help="Draw the lengths from this collection's.")
@click.option("--target", metavar="FEATURE=VALUE,...", help="Search for series with these features, such as trend=0.9.")
@click.option("--miscoverage", is_flag=True, help="Report how well the output covers the --like collection's features.")
@click.option("--seed", type=int, default=0, help="Default: 0.")
def generate(
    count: int,
    freq: str,
    output: str | None,
    season_length: str | None,
    length: int | None,
    like: str | None,
    target: str | None,
    miscoverage: bool,
    seed: int,
) -> None:
    """Generate varied series with GRATIS."""
    from chordcast import synthesis

    if miscoverage and not (like and output):
        raise OptionError("--miscoverage compares --output with the --like collection. Give both.")
    to = delivery.Destinations(output)
    to.check("features", [like] if like else [])
    batches = synthesis.generated_batches(count, freq, season_length, length, like, _target(target), seed, delivery.say)
    delivery.write((batch.to_table() for batch in batches), output, to)
    if miscoverage:
        missed, extra = synthesis.miscoverage(output, like, seed=seed)
        delivery.say(
            f"Miscoverage: {missed:.3f} of the feature space holds only {like}, and {extra:.3f} only {output}."
        )


def _target(text: str | None) -> dict[str, float]:
    pairs = [pair.split("=") for pair in text.split(",")] if text else []
    try:
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise OptionError(f"--target is written FEATURE=VALUE, such as trend=0.9,entropy=0.5; got {text!r}.") from None
