"""A made-up shop whose true effects are known. It writes the tutorial's tables, and the tests learn from it.

python -m scripts.made_up_shop
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import holidays
import numpy as np
import pandas as pd

ELASTICITY, PROMOTION_LIFT, HOLIDAY_DROP = -1.5, 0.6, -0.4
_WEEK = np.array([0.85, 0.85, 0.9, 1.0, 1.2, 1.35, 0.85])
_RANGE = {"Drinks": ("Cold brew", "Lemonade", "Green tea"), "Bakery": ("Croissant", "Rye bread", "Brownie")}


def shop_table(products: Mapping[str, Sequence[str]], days: int, seed: int = 0, noise: float = 0.1) -> pd.DataFrame:
    """`date, category, product, units, price, promo`, and the `expected` units. The last product is never promoted."""
    random, dates = np.random.default_rng(seed), pd.date_range("2023-01-02", periods=days)
    calendar = holidays.country_holidays("US", years=set(dates.year))
    is_holiday, weeks = np.array([date in calendar for date in dates]), np.arange(days) // 7
    names = [(category, name) for category, own in products.items() for name in own]
    frames = []
    for place, (category, name) in enumerate(names):
        usual = random.uniform(2, 6)
        price = np.round(usual * random.choice([0.8, 0.9, 1, 1, 1.1, 1.2], weeks[-1] + 1)[weeks], 2)
        promo = (random.random(days // 4 + 1) < 0.15)[np.arange(days) // 4] & (place < len(names) - 1)
        year = 1 + (0.3 if category == "Drinks" else -0.1) * np.sin((dates.dayofyear.to_numpy() - 105) / 58.13)
        base = random.uniform(40, 200) * _WEEK[dates.dayofweek] * year * (1 + 0.1 * np.arange(days) / 365)
        expected = base * (price / usual) ** ELASTICITY * (1 + PROMOTION_LIFT * promo) * (1 + HOLIDAY_DROP * is_holiday)
        units = np.round(expected * np.exp(random.normal(0, noise, days))).astype(int)
        columns = {"units": units, "price": price, "promo": promo.astype(int), "expected": expected}
        frames.append(pd.DataFrame({"date": dates, "category": category, "product": name, **columns}))
    return pd.concat(frames, ignore_index=True)


def main() -> None:
    folder, table = Path(__file__).resolve().parents[1] / "docs" / "examples", shop_table(_RANGE, 714)
    is_past = table["date"] < "2024-11-18"
    history = table[is_past].drop(columns="expected")
    history.loc[(history["product"] == "Croissant") & (history["date"] == "2024-10-15"), "units"] *= 10
    history.loc[(history["product"] == "Lemonade") & history["date"].between("2024-09-09", "2024-09-14"), "units"] = 0
    history.to_csv(folder / "shop.csv", index=False)
    plan = table[~is_past].drop(columns=["units", "expected"])
    plan.to_csv(folder / "plan.csv", index=False)
    cheaper = plan.assign(price=(0.9 * plan["price"]).round(2), scenario="10% off")
    pd.concat([plan.assign(scenario="as planned"), cheaper]).to_csv(folder / "what-if.csv", index=False)


if __name__ == "__main__":
    main()
