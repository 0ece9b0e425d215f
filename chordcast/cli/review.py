"""`chordcast review`."""

import math
from typing import Any

import click

from chordcast.cli import flags
from chordcast.cli.delivery import Destinations, delivering, escape_option, say
from chordcast.cli.levels import print_groups
from chordcast.errors import OptionError

EXIT_ABOVE_LIMIT = 4
_TABLES = {
    "anomalies": "Write the actuals far outside their intervals, the least likely first.",
    "by_series": "Write each series' scores, and whether it is persistently too high or too low.",
    "by_step": "Write the scores at each step ahead.",
    "by_level": "Write the scores at each level of a hierarchy.",
    "by_group": "Write the scores of each group of --by.",
    "summary": "Write the overall scores.",
    "changes": "Write how much each night changed the forecasts.",
}


@click.command(cls=flags.Sectioned)
@click.argument("forecasts", metavar="FORECASTS...", nargs=-1, required=True)
@click.argument("actuals", metavar="ACTUALS")
@flags.file_option("--report", "Write a self-contained HTML report.", section=flags.MOST_USED)
@flags.option(
    "--fail-above",
    flags.MOST_USED,
    type=float,
    metavar="X",
    help="Exit 4 if the error over seasonal naive's is above X.",
)
@flags.option(
    "--compare",
    flags.MOST_USED,
    metavar="FILE|COLUMN",
    help="A forecast of your own to score beside these: a table in any layout, or a column of FORECASTS.",
)
@flags.option("--by", flags.MOST_USED, metavar="abc|COLUMN", help="Also score by class of volume, or by a column.")
@flags.option("--lag", flags.MOST_USED, type=int, metavar="N", help="Score only this step ahead.")
@flags.file_option("--history", "The forecast's input, if ACTUALS has only later values.", section=flags.MOST_USED)
@flags.together(*(flags.file_option(flags.flag_of(name), help_text) for name, help_text in _TABLES.items()))
@escape_option
@flags.option(
    "--scenario", flags.READING, metavar="NAME", help="The scenario that came true, if FORECASTS has several."
)
@flags.option("--hierarchy", flags.READING, metavar="KEYS", help="As for the forecast, to score its totals too.")
@flags.option("--forecasts-table", flags.READING, metavar="NAME", help="The table, when FORECASTS is a database URL.")
@flags.option("--forecasts-query", flags.READING, metavar="SQL", help="Or a query that gives the forecasts.")
@flags.plain_reading_options
def review(forecasts: tuple[str, ...], actuals: str, fail_above: float | None, **given: Any) -> None:
    """Score forecasts against what happened.

    FORECASTS is what `chordcast forecast` wrote: a file for each night, or one table with a column `origin`.
    ACTUALS is read as a forecast's INPUT is, with the same flags, and should include the history.
    """
    import pyarrow as pa

    from chordcast.reviewing.reviewer import make_review

    if fail_above is not None and not 0 <= fail_above < math.inf:
        raise OptionError(f"--fail-above must be a ratio such as 1.2, where 1 is seasonal naive; got {fail_above:g}.")
    to = Destinations(**{name: given.pop(name) for name in ("report", "escape_formulas", *_TABLES)})
    if "by_group" in to.paths and not given["by"]:
        raise OptionError("--by-group needs --by. Add that, or leave it out.")
    _check(to, [*forecasts, actuals, *filter(None, (given["compare"], given["history"]))])
    found = make_review(forecasts, actuals, **{name: value for name, value in given.items() if value is not None})
    for note in found.notes:
        say(note)
    click.echo("\n".join(found.findings), err="-" in to.paths.values())
    if given["by"] and "-" not in to.paths.values():
        print_groups(found.by_group)
    with delivering() as outputs:
        for name, path in to.paths.items():
            if name == "report":
                with outputs.file(path) as local:
                    found.write_report(local)
            else:
                table = pa.Table.from_pandas(getattr(found, name), preserve_index=False)
                outputs.tables([table], path, to.escape_formulas)
    if fail_above is not None and found.is_above(fail_above):
        say(f"The error is {found.relative_error:.2f} times seasonal naive's, above the limit of {fail_above:g}.")
        click.get_current_context().exit(EXIT_ABOVE_LIMIT)


def _check(to: Destinations, inputs: list[str]) -> None:
    from chordcast.data.writing import check_destination, check_distinct, check_output

    check_distinct(to.paths.values())
    if to.paths.get("report") == "-":
        raise OptionError("A report needs a file. Name one, such as --report review.html.")
    for name, path in to.files.items():
        (check_destination if name == "report" else check_output)(path, inputs)
