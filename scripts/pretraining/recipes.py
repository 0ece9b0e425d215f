"""What each family's shipped weights learn from, and for how long."""

from dataclasses import dataclass

from scripts.pretraining.descent import Schedule


@dataclass(frozen=True)
class Recipe:
    sources: dict[str, float]  # collections whose training parts, less the last H points, teach the global members
    generated: float  # the share of generated series beside them
    networks: int
    width: int
    schedule: Schedule
    horizon: int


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
        sources={"m4_yearly": 0.9, "m3-yearly": 0.04, "m3-other": 0.01},
        generated=0.05,
        networks=4,
        width=128,
        schedule=Schedule(3000, dropout=0.05),
        horizon=6,
    ),
    "quarterly": Recipe(
        sources={"m4_quarterly": 0.9, "m3-quarterly": 0.04},
        generated=0.06,
        networks=3,
        width=256,
        schedule=Schedule(5000),
        horizon=8,
    ),
    "monthly": Recipe(
        sources=_MONTHLY,
        generated=0.15,
        networks=3,
        width=160,
        schedule=Schedule(4000, batch=256, dropout=0.05),
        horizon=18,
    ),
    "weekly": Recipe(
        sources={"m4_weekly": 0.7, "m4_daily_subset": 0.05},
        generated=0.25,
        networks=3,
        width=128,
        schedule=Schedule(3000, batch=256, dropout=0.05),
        horizon=13,
    ),
    "daily": Recipe(
        sources={"m4_daily_subset": 0.35},
        generated=0.65,
        networks=2,
        width=128,
        schedule=Schedule(2500, batch=256, dropout=0.05),
        horizon=14,
    ),
    "hourly": Recipe(
        sources={"m4_hourly": 0.75},
        generated=0.25,
        networks=3,
        width=128,
        schedule=Schedule(3000, batch=256, dropout=0.05),
        horizon=48,
    ),
    "general": Recipe(
        sources=_LONG_OR_PLAIN,
        generated=0.5,
        networks=2,
        width=128,
        schedule=Schedule(2500, batch=256, dropout=0.05),
        horizon=18,
    ),
}
