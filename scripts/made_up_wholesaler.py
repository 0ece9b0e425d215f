"""A made-up wholesaler's order lines, for the manual's page on a planner's month.

python -m scripts.made_up_wholesaler
"""

from pathlib import Path

import numpy as np
import pandas as pd

# Each article's group, price, and orders a week.
_RANGE = {
    "Mug": ("Kitchen", 4.5, 3.0),
    "Teapot": ("Kitchen", 19.0, 1.0),
    "Tray": ("Kitchen", 11.0, 0.4),
    "Lantern": ("Garden", 14.0, 2.0),
    "Planter": ("Garden", 8.0, 2.5),
    "Trowel": ("Garden", 6.0, 0.5),
}
_REPLACED = pd.Timestamp("2025-03-10")


def main() -> None:
    random, days, parts = np.random.default_rng(0), pd.bdate_range("2024-01-01", "2025-04-11"), []
    for article, (group, price, rate) in _RANGE.items():
        dates = days.repeat(random.poisson(rate / 5, len(days)))
        names = np.where((article == "Lantern") & (dates >= _REPLACED), "Solar lantern", article)
        quantities = 6 * np.ceil(random.gamma(3, 1, len(dates))).astype(int)
        parts.append(
            pd.DataFrame({"date": dates, "group": group, "article": names, "quantity": quantities, "price": price})
        )
    lines = pd.concat(parts).sort_values("date", kind="stable")
    lines.to_csv(Path(__file__).resolve().parents[1] / "docs" / "examples" / "order-lines.csv", index=False)


if __name__ == "__main__":
    main()
