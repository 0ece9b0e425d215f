"""The tables that a job can end with. Each is declared here alone, with the flag that writes it."""

from typing import NamedTuple


class ResultTable(NamedTuple):
    name: str
    kinds: tuple[str, ...]  # of job
    flag: str  # as a keyword
    help: str = ""  # none for those that go to --output


_FORECASTING = ("forecast", "order")
TABLES = (
    ResultTable("forecasts", ("forecast", "backtest"), "output"),
    ResultTable("features", ("features",), "output"),
    ResultTable("problems", (*_FORECASTING, "backtest", "features"), "problems", "Write the series that need a look."),
    ResultTable("repairs", _FORECASTING, "repairs", "Write each point that auto set aside, and why."),
    ResultTable("effects", _FORECASTING, "effects", "Write each forecast as a baseline plus each driver's effect."),
    ResultTable("weights", _FORECASTING, "weights", "Write each series' weights."),
    ResultTable("answers", _FORECASTING, "answers", "Write the answers to the questions. Default: standard output."),
    ResultTable("paths", _FORECASTING, "paths_output", "Write every sample path."),
    ResultTable("rollups", _FORECASTING, "rollups", "Write the roll-ups."),
    ResultTable("totals", (), ""),  # each series' sum of points, expected total and value, for reports
    ResultTable("orders", ("order",), "output"),
    ResultTable("forecasts", ("order",), "forecasts", "Write the forecasts that the orders rest on."),
    ResultTable("projected_stock", ("order",), "projected_stock", "Write each item's stock to come, with its order."),
    ResultTable("replay", ("order",), "replay_output", "Write each item's replay."),
    ResultTable("scores", ("backtest",), "scores", "Write a backtest's scores by series, window and method."),
    ResultTable("step_scores", ("backtest",), "step_scores", "Write a backtest's scores by step too."),
)
