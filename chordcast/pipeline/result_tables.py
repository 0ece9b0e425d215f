"""The tables that a job can end with. Each is declared here alone, with the flag that writes it."""

from typing import NamedTuple


class ResultTable(NamedTuple):
    name: str
    kinds: tuple[str, ...]  # of job
    flag: str  # as a keyword
    help: str = ""  # none for those that go to --output


TABLES = (
    ResultTable("forecasts", ("forecast", "backtest"), "output"),
    ResultTable("features", ("features",), "output"),
    ResultTable("problems", ("forecast", "backtest", "features"), "problems", "Write the series that need a look."),
    ResultTable("repairs", ("forecast",), "repairs", "Write each point that auto set aside, and why."),
    ResultTable("effects", ("forecast",), "effects", "Write each forecast as a baseline plus each driver's effect."),
    ResultTable("weights", ("forecast",), "weights", "Write each series' weights."),
    ResultTable("answers", ("forecast",), "answers", "Write the answers to the questions. Default: standard output."),
    ResultTable("paths", ("forecast",), "paths_output", "Write every sample path."),
    ResultTable("scores", ("backtest",), "scores", "Write a backtest's scores by series, window and method."),
    ResultTable("step_scores", ("backtest",), "step_scores", "Write a backtest's scores by step too."),
)
