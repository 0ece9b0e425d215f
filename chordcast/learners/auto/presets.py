"""How hard `auto` works."""

from dataclasses import dataclass

GLOBAL_MEMBERS = ("network", "xgboost")
SLOW_SELLER = "slow_seller"
_CHEAP = (*GLOBAL_MEMBERS, "naive", "snaive", "rw_drift", "theta", "ets", "mstl_ets")
FULL_POOL = (*_CHEAP, "arima", "tbats", "mstl_arima", "stlm_ar")


@dataclass(frozen=True)
class Preset:
    pool: tuple[str, ...]
    sample_size: int  # the most series that it adapts to; with 0 it doesn't adapt
    tuning_steps: int  # the most batches on which each network is fine-tuned
    least_weight: float  # a member with less isn't fitted


PRESETS = {
    "fast": Preset(_CHEAP, 0, 0, 0.05),
    "balanced": Preset(FULL_POOL, 10_000, 600, 0.03),
    "best": Preset(FULL_POOL, 25_000, 2500, 0.01),
}
