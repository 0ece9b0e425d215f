"""Writing a finished job's tables, model and report to where the flags say."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from chordcast.cli.flags import FILES, MOST_USED, Decorator, file_option, flag_of, option, together
from chordcast.data.remote.addresses import check_spelling, is_database, shown
from chordcast.errors import OptionError
from chordcast.pipeline.result_tables import TABLES

if TYPE_CHECKING:
    import pyarrow as pa

    from chordcast.data.writing import Outputs
    from chordcast.pipeline.stage import JobOutput

EXIT_SOME_MISSING = 3
_PROBLEMS_SHOWN = 5

output_option = file_option(
    "--output",
    "A .csv, .parquet, .xlsx or .jsonl file, here or in s3://, or a database's URL. Default: CSV on standard output.",
    section=MOST_USED,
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
    "report": (("forecast", "order", "backtest", "train"), "Write a self-contained HTML report."),
    "summary": (("backtest",), "Write a backtest's ranked table, with every column."),
    "by_group": (("backtest",), "Write that table for each group of --by."),
}
_FILES = {table.flag: (table.kinds, table.help) for table in TABLES if table.help} | _OTHER_FILES


def file_options(*kinds: str) -> Decorator[Any]:
    files = (
        file_option(flag_of(name), help_text, section=MOST_USED if name == "report" else FILES)
        for name, (its_kinds, help_text) in _FILES.items()
        if set(kinds) & set(its_kinds)
    )
    table = option(
        "--output-table",
        FILES,
        metavar="NAME",
        help="The table to write, when --output is a database's URL. Only the rows of this origin are replaced.",
    )
    return together(output_option, *files, table, escape_option)


delivery_options = file_options("forecast", "order", "backtest")


class Destinations:
    """Where a job's files go, by the keywords of their flags. `-` is standard output."""

    def __init__(
        self,
        output: str | None = None,
        escape_formulas: bool = True,
        output_table: str | None = None,
        **others: str | None,
    ) -> None:
        self.output, self.escape_formulas, self.output_table = output, escape_formulas, output_table
        self.paths = {name: path for name, path in {"output": output, **others}.items() if path}

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> "Destinations":
        names = ("output", "escape_formulas", "output_table", *_FILES)
        return cls(**{name: flags.pop(name) for name in names if name in flags})

    @property
    def flags(self) -> dict[str, Any]:
        return {"escape_formulas": self.escape_formulas, "output_table": self.output_table, **self.paths}

    @property
    def files(self) -> dict[str, str]:
        return {name: path for name, path in self.paths.items() if path != "-"}

    def check(self, kind: str, inputs: Sequence[str] = ()) -> None:
        """Before any work is done, so that none is wasted."""
        from chordcast.data.writing import check_destination, check_distinct, check_output

        if kind in _STORED_BY_KIND and "output" not in self.files:
            raise OptionError(f"A {_STORED_BY_KIND[kind]} needs a file. Name one with --output.")
        check_distinct(self.files.values())
        check_spelling(self.output)
        if self.output_table is not None and not is_database(self.output):
            raise OptionError("--output-table needs a database's URL in --output, such as sqlite:///forecasts.db.")
        for name, path in self.files.items():
            if name == "output" and is_database(path) and kind not in _STORED_BY_KIND:
                self._check_table(path)
                continue
            if name != "output" and kind not in _FILES[name][0]:
                raise OptionError(f"A {kind} job has nothing for {flag_of(name)}. Leave it out.")
            is_table = name != "report" and kind not in _STORED_BY_KIND
            (check_output if is_table else check_destination)(path, inputs)

    def _check_table(self, url: str) -> None:
        from chordcast.data.writing.database import check_table

        if not self.output_table:
            raise OptionError(f"The output {shown(url)} is a database. Name its table with --output-table.")
        check_table(url, self.output_table)


def deliver(output: "JobOutput", /, **flags: Any) -> int:
    """Write what `delivery_options` asked for, tell the user what happened, and return the exit code."""
    from chordcast.pipeline.results import outcome_of

    to, kind = Destinations(**flags), output.spec.command
    to.check(kind)
    outcome: Any = None if kind == "features" else outcome_of(output)
    with delivering() as outputs:
        if kind in _STORED_BY_KIND:
            outputs.notes += [*getattr(outcome, "notes", ()), f"Made {repr(outcome).strip('<>')}."]
            with outputs.file(to.paths["output"]) as local:
                outcome.save(local)
        else:
            _deliver_tables(output, outcome, to, outputs)
        if report := to.paths.get("report"):
            from chordcast.explain import write_report

            with outputs.file(report) as local:
                write_report(outcome, local)
    return _tell_problems(output, listed="problems" in to.paths)


@contextmanager
def delivering() -> Iterator["Outputs"]:
    """Outputs that are put in place together when the block ends. The user is then told of them."""
    from chordcast.data.writing import Outputs

    with Outputs() as outputs:
        yield outputs
    for line in (*dict.fromkeys(outputs.notes), *(f"Wrote {name}." for name in outputs.written)):
        say(line)


def _deliver_tables(output: "JobOutput", outcome: Any, to: Destinations, outputs: "Outputs") -> None:
    import pyarrow as pa

    from chordcast.pipeline.results import findings, result_tables

    kind, options = output.spec.command, output.spec.options
    wanted: dict[str, str | None] = {
        table.name: to.paths.get(table.flag)
        for table in TABLES
        if kind in table.kinds and (table.flag in to.paths or (table.flag == "output" and kind != "backtest"))
    }
    for note in findings(outcome) if outcome else ():
        say(note)
    if options.asks_questions and "answers" not in wanted:
        wanted["answers"] = None
        if not to.output:
            del wanted[main := "orders" if kind == "order" else "forecasts"]
            say(f"Standard output holds the answers; add --output to keep the {main} too.")
    tables = {name: result_tables(output, name) for name in wanted}
    if kind == "backtest":
        from chordcast.cli.levels import print_groups, print_levels
        from chordcast.cli.ranking import print_ranking

        print_ranking(outcome.summary, options.level)
        if options.hierarchy:
            print_levels(outcome.by_level, outcome.summary["method"].tolist())
        if options.by:
            print_groups(outcome.by_group)
        for name in sorted({"summary", "by_group"} & to.paths.keys()):
            rows = pa.Table.from_pandas(getattr(outcome, name), preserve_index=False)
            outputs.tables([rows], to.paths[name], to.escape_formulas)
    for name, path in wanted.items():
        if path and to.output_table and is_database(path):
            write_rows = partial(_write_rows, tables[name], path, to.output_table, output)
            outputs.transaction(f"the table {to.output_table!r} in {shown(path)}", write_rows)
        else:
            outputs.tables(tables[name], path, to.escape_formulas)


def _write_rows(tables: Iterator["pa.Table"], url: str, table: str, output: "JobOutput") -> list[str]:
    import numpy as np

    from chordcast.data.writing.database import write_database

    origin = output.spec.info.origin
    if origin is None:  # a bundled collection, or a job of format 1
        origin = max(one.calendar.stamps(one.starts + one.lengths - 1, one.phases).max() for one in output.chunks())
    return write_database(tables, url, table, next(output.chunks()).calendar.to_arrow(np.array([origin])))


def write(tables: Iterator["pa.Table"], path: str | None, to: Destinations) -> None:
    with delivering() as outputs:
        outputs.tables(tables, path, to.escape_formulas)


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
