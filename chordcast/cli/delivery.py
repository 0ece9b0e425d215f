"""Writing a finished job's tables, model and report to where the flags say."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from chordcast.cli.flags import file_option, together
from chordcast.errors import OptionError

if TYPE_CHECKING:
    import pyarrow as pa

    from chordcast.pipeline.stage import JobOutput

EXIT_SOME_MISSING = 3
_PROBLEMS_SHOWN = 5

output_option = file_option("--output", "A .csv, .parquet, .xlsx or .jsonl file. Default: CSV on standard output.")
escape_option = click.option(
    "--escape-formulas/--no-escape-formulas",
    default=True,
    help="In CSV, put ' before an id that a spreadsheet would run as a formula. Default: on.",
)
common_files = together(
    output_option,
    file_option("--problems", "Write the series that need a look, and why."),
    file_option("--report", "Write a self-contained HTML report."),
    escape_option,
)
forecast_files = together(
    file_option("--weights", "Write each series' weights."),
    file_option("--answers", "Write the answers about the whole horizon. Default: standard output."),
    file_option("--paths-output", "Write every sample path."),
)
backtest_files = together(
    file_option("--scores", "Write a backtest's scores by series, window and method."),
    file_option("--step-scores", "Write a backtest's scores by series, window, method and step."),
    file_option("--summary", "Write a backtest's ranked table, with every column."),
)
delivery_options = together(common_files, forecast_files, backtest_files)

_FILES_BY_KIND = {
    "forecast": ("output", "problems", "report", "weights", "answers", "paths_output"),
    "backtest": ("output", "problems", "report", "scores", "step_scores", "summary"),
    "features": ("output", "problems"),
    "train": ("output", "report"),
    "reference": ("output",),
}
_STORED_BY_KIND = {"train": "model", "reference": "reference"}


@dataclass(frozen=True)
class Destinations:
    output: str | None = None
    problems: str | None = None
    report: str | None = None
    weights: str | None = None
    answers: str | None = None
    paths_output: str | None = None
    scores: str | None = None
    step_scores: str | None = None
    summary: str | None = None
    escape_formulas: bool = True

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> "Destinations":
        return cls(**{field.name: flags.pop(field.name) for field in fields(cls) if field.name in flags})

    @property
    def files(self) -> dict[str, str]:
        return {name: path for name, path in vars(self).items() if isinstance(path, str) and path != "-"}

    def check(self, kind: str, inputs: Sequence[str] = ()) -> None:
        """Before any work is done, so that none is wasted."""
        from chordcast.data.writing import check_destination, check_output

        if kind in _STORED_BY_KIND and "output" not in self.files:
            raise OptionError(f"A {_STORED_BY_KIND[kind]} needs a file. Name one with --output.")
        if len({Path(path).resolve() for path in self.files.values()}) < len(self.files):
            raise OptionError("Two flags name the same output file. Give each its own.")
        for name, path in self.files.items():
            if name not in _FILES_BY_KIND[kind]:
                raise OptionError(f"A {kind} job has nothing for --{name.replace('_', '-')}. Leave it out.")
            is_table = name != "report" and kind not in _STORED_BY_KIND
            (check_output if is_table else check_destination)(path, inputs)


def deliver(output: "JobOutput", /, **flags: Any) -> int:
    """Write what `delivery_options` asked for, tell the user what happened, and return the exit code."""
    from chordcast.pipeline.results import outcome_of, problem_tables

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
        if to.problems:
            write(problem_tables(output), to.problems, to)
    if to.report:
        from chordcast.explain import write_report

        write_report(outcome, to.report)
        say(f"Wrote {to.report}.")
    return _tell_problems(output, listed=to.problems is not None)


def _deliver_tables(output: "JobOutput", outcome: Any, to: Destinations) -> None:
    import pyarrow as pa

    kind, options = output.spec.kind, output.spec.options
    wanted = {"features" if kind == "features" else "forecasts": to.output}
    if kind == "forecast":
        for note in outcome.model.notes if outcome.model else ():
            say(note)
        if (to.answers and not options.asks_questions) or (to.paths_output and not options.keep_paths):
            raise OptionError("The job kept no such table. Ask a question, or pass --paths-output, when forecasting.")
        if options.asks_questions:
            wanted["answers"] = to.answers
            if not (to.answers or to.output):
                del wanted["forecasts"]
                say("Standard output holds the answers; add --output to keep the forecasts too.")
    if kind == "backtest":
        from chordcast.cli.ranking import print_ranking

        print_ranking(outcome.summary, options.level)
        wanted = {name: path for name, path in wanted.items() if path}
        if to.summary:
            write(iter([pa.Table.from_pandas(outcome.summary, preserve_index=False)]), to.summary, to)
    extras = {"weights": to.weights, "paths": to.paths_output, "scores": to.scores, "step_scores": to.step_scores}
    for name, path in (wanted | {name: path for name, path in extras.items() if path}).items():
        write(output.tables(name), path, to)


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
