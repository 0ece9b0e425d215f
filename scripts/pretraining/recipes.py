"""What each family's shipped weights learn from, and for how long."""

from dataclasses import dataclass

from chordcast.arrays import Seasons
from chordcast.pool.learned.descent import Schedule


@dataclass(frozen=True)
class Recipe:
    sources: dict[str, float]  # collections whose training parts, less the last H points, teach the global members
    generated: float  # the share of generated series beside them
    networks: int
    width: int
    schedule: Schedule
    holdouts: tuple[str, ...]  # collections whose last H training points teach the meta-learner
    generated_holdouts: int
    horizon: int
    seasons: tuple[Seasons, ...]  # of the generated holdouts


_MONTHLY = {"m4_monthly_subset": 0.36, "m4_monthly_short": 0.3, "m3-monthly": 0.19}
_LONG_OR_PLAIN = {
    "m3-other": 0.03,
    "m4_daily_subset": 0.07,
    "m4_weekly": 0.1,
    "m4_monthly_subset": 0.2,
    "m3-monthly": 0.1,
}

RECIPES = {
    "yearly": Recipe(
        {"m4_yearly": 0.9, "m3-yearly": 0.04, "m3-other": 0.01},
        0.05,
        4,
        128,
        Schedule(3000, dropout=0.05),
        ("m4_yearly", "m3-yearly"),
        1000,
        6,
        ((),),
    ),
    "quarterly": Recipe(
        {"m4_quarterly": 0.9, "m3-quarterly": 0.04},
        0.06,
        3,
        256,
        Schedule(5000),
        ("m4_quarterly", "m3-quarterly"),
        1000,
        8,
        ((4,),),
    ),
    "monthly": Recipe(
        _MONTHLY,
        0.15,
        3,
        160,
        Schedule(4000, batch=256, dropout=0.05),
        tuple(_MONTHLY),
        600,
        18,
        ((12,),),
    ),
    "weekly": Recipe(
        {"m4_weekly": 0.7, "m4_daily_subset": 0.05},
        0.25,
        3,
        128,
        Schedule(3000, batch=256, dropout=0.05),
        ("m4_weekly",),
        150,
        13,
        ((52,),),
    ),
    "daily": Recipe(
        {"m4_daily_subset": 0.35},
        0.65,
        2,
        128,
        Schedule(2500, batch=256, dropout=0.05),
        ("m4_daily_subset",),
        600,
        14,
        ((7,),),
    ),
    "hourly": Recipe(
        {"m4_hourly": 0.75},
        0.25,
        3,
        128,
        Schedule(3000, batch=256, dropout=0.05),
        ("m4_hourly",),
        100,
        48,
        ((24, 168),),
    ),
    "general": Recipe(
        _LONG_OR_PLAIN,
        0.5,
        2,
        128,
        Schedule(2500, batch=256, dropout=0.05),
        (),
        600,
        18,
        ((), (5,), (48,)),
    ),
}
