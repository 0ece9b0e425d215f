"""How hard `auto` works on weekly and finer data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    series: int  # the most that it learns from; with 0 it doesn't learn
    rows: int  # the most past steps that it learns from
    folds: int
    tree_rounds: int
    refits: bool  # on all folds together
    tried: tuple[str, ...]  # of the default pool
    trials: int  # the most holdouts on which a member is tried
    dear_share: float  # a slow member is tried on no more holdouts than this share of the series
    panel_trials: int  # the holdouts on which second opinions are tried
    opinion_series: int  # of daily or weekly data, a larger collection teaches enough without them
    sees_phases: bool


EFFORTS = {
    "fast": Effort(0, 0, 0, 0, False, (), 0, 0, 0, 0, False),
    "balanced": Effort(500, 24_000, 2, 50, False, ("network",), 144, 0.15, 48, 20, False),
    "best": Effort(
        2000, 80_000, 3, 80, True, ("network", "xgboost", "theta", "mstl_ets", "mstl_arima"), 400, 1, 120, 2000, True
    ),
}
