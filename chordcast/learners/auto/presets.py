"""How hard `auto` works."""

from dataclasses import dataclass

_CHEAP = ("network", "xgboost", "naive", "snaive", "rw_drift", "theta", "ets", "mstl_ets")
FULL_POOL = (*_CHEAP, "arima", "tbats", "mstl_arima", "stlm_ar")


@dataclass(frozen=True)
class Preset:
    pool: tuple[str, ...]
    least_weight: float  # a member with less isn't fitted
    series: int = 0  # the most that it learns from
    rows: int = 0  # past steps for the residual learner
    holdouts: int = 0  # the fewest on which the members are weighed, where the history has as many
    fewest_series: int = 0  # without drivers, a smaller collection seldom repays learning from it
    process_series: int = 0  # a larger collection of daily or coarser data teaches enough without the process


PRESETS = {
    "fast": Preset(_CHEAP, 0.08),
    "balanced": Preset(FULL_POOL, 0.04, 500, 20_000, 32, 25, 20),
    "best": Preset(FULL_POOL, 0.04, 2000, 24_000, 32, 25, 20),
}
