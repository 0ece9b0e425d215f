"""Writing a finished job's tables, model and report to where the flags say."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from chordcast.cli.flags import FILES, MOST_USED, Decorator, file_option, flag_of, option, together
from chordcast.errors import OptionError
from chordcast.pipeline.result_tables import TABLES

if TYPE_CHECKING:
    import pyarrow as pa

    from chordcast.pipeline.stage import JobOutput

EXIT_SOME_MISSING = 3
_PROBLEMS_SHOWN = 5

output_option = file_option(
    "--output", "A .csv, .parquet, .xlsx or .jsonl file. Default: CSV on standard output.", section=MOST_USED
)
escape_option = option(
    "--escape-formulas/--no-escape-formulas",
    FILES,
    default=True,
    help="In CSV, put ' before text that a spreadsheet would run as a formula. Default: on.",
)
_STORED_BY_KIND = {"train": "model", "reference": "reference"}
# The files that aren't a stage's table: the kinds of job that have them, and their help.
_OTHER_FILES = {
    "report": (("forecast", "backtest", "train"), "Write a self-contained HTML report."),
    "summary": (("backtest",), "Write a backtest's ranked table, with every column."),
}
_FILES = {table.flag: (table.kinds, table.help) for table in TABLES if table.help} | _OTHER_FILES


def file_options(*kinds: str) -> Decorator[Any]:
    files = (
        file_option(flag_of(name), help_text, section=MOST_USED if name == "report" else FILES)
        for name, (its_kinds, help_text) in _FILES.items()
        if set(kinds) & set(its_kinds)
    )
    return together(output_option, *files, escape_option)


delivery_options = file_options("forecast", "backtest")


class Destinations:
    """Where a job's files go, by the keywords of their flags. `-` is standard output."""

    def __init__(self, output: str | None = None, escape_formulas: bool = True, **others: str | None) -> None:
        self.output, self.escape_formulas = output, escape_formulas
        self.paths = {name: path for name, path in {"output": output, **others}.items() if path}

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> "Destinations":
        return cls(**{name: flags.pop(name) for name in ("output", "escape_formulas", *_FILES) if name in flags})

    @property
    def files(self) -> dict[str, str]:
        return {name: path for name, path in self.paths.items() if path != "-"}

    def check(self, kind: str, inputs: Sequence[str] = ()) -> None:
        """Before any work is done, so that none is wasted."""
        from chordcast.data.writing import check_destination, check_output

        if kind in _STORED_BY_KIND and "output" not in self.files:
            raise OptionError(f"A {_STORED_BY_KIND[kind]} needs a file. Name one with --output.")
        if len({Path(path).resolve() for path in self.files.values()}) < len(self.files):
            raise OptionError("Two flags name the same output file. Give each its own.")
        for name, path in self.files.items():
            if name != "output" and kind not in _FILES[name][0]:
                raise OptionError(f"A {kind} job has nothing for {flag_of(name)}. Leave it out.")
            is_table = name != "report" and kind not in _STORED_BY_KIND
            (check_output if is_table else check_destination)(path, inputs)


def deliver(output: "JobOutput", /, **flags: Any) -> int:
    """Write what `delivery_options` asked for, tell the user what happened, and return the exit code."""
    from chordcast.pipeline.results import outcome_of

    to, kind = Destinations(**flags), output.spec.kind
    to.check(kind)
    outcome: Any = None if kind == "features" else outcome_of(output)
    if kind in _STORED_BY_KIND:
        for note in getattr(outcome, "notes", ()):
            say(note)
        outcome.save(to.output)
        say(f"Wrote {to.output}: {repr(outcome).strip('<>')}.")
    else:
        _deliver_tables(output, outcome, to)
    if report := to.paths.get("report"):
        from chordcast.explain import write_report

        write_report(outcome, report)
        say(f"Wrote {report}.")
    return _tell_problems(output, listed="problems" in to.paths)


def _deliver_tables(output: "JobOutput", outcome: Any, to: Destinations) -> None:
    import pyarrow as pa

    from chordcast.pipeline.results import findings, result_tables

    kind, options = output.spec.kind, output.spec.options
    wanted: dict[str, str | None] = {
        table.name: to.paths.get(table.flag)
        for table in TABLES
        if kind in table.kinds and (table.flag in to.paths or (table.flag == "output" and kind != "backtest"))
    }
    if kind == "forecast":
        for note in findings(outcome):
            say(note)
        if options.asks_questions and "answers" not in wanted:
            wanted["answers"] = None
            if not to.output:
                del wanted["forecasts"]
                say("Standard output holds the answers; add --output to keep the forecasts too.")
    tables = {name: result_tables(output, name) for name in wanted}
    if kind == "backtest":
        from chordcast.cli.ranking import print_ranking

        print_ranking(outcome.summary, options.level)
        if summary := to.paths.get("summary"):
            write(iter([pa.Table.from_pandas(outcome.summary, preserve_index=False)]), summary, to)
    for name, path in wanted.items():
        write(tables[name], path, to)


def write(tables: Iterator["pa.Table"], path: str | None, to: Destinations) -> None:
    from chordcast.data.writing import write_tables

    path = None if path == "-" else path
    for note in write_tables(tables, path, to.escape_formulas):
        say(note)
    if path:
        say(f"Wrote {path}.")


def _tell_problems(output: "JobOutput", listed: bool) -> int:
    from itertools import islice

    from chordcast.pipeline.problems import NO_FORECAST
    from chordcast.pipeline.results import describe_problems, problem_counts, problem_tables

    counts = problem_counts(output)
    missing = (NO_FORECAST, None) in counts
    for line in describe_problems(counts):
        say(line)
    if counts and not listed:
        rows = (row for table in problem_tables(output) for row in table.to_pylist())
        for row in islice((row for row in rows if not missing or row["kind"] == NO_FORECAST), _PROBLEMS_SHOWN):
            say(f"  {row['unique_id']}: {row['member'] + ': ' if row['member'] else ''}{row['message']}")
        if counts.total() > _PROBLEMS_SHOWN:
            say("Add --problems FILE to list them all.")
    return EXIT_SOME_MISSING if missing and output.spec.kind not in _STORED_BY_KIND else 0


def say(line: str) -> None:
    click.echo(line, err=True)
