"""How often monthly roll-ups hold what was sold, on a long Parquet table of weeks.

python -m scripts.benchmarks.roll_ups FILE
"""

import sys

import numpy as np
import pandas as pd

import chordcast

_HORIZON, _ORIGINS, _APART = 6, 4, 7


def main(path: str) -> None:
    table, parts = pd.read_parquet(path, columns=["unique_id", "ds", "y"]), []
    weeks = np.sort(table["ds"].unique())
    days = pd.concat([table.assign(ds=table["ds"] + pd.Timedelta(days=day), y=table["y"] / 7) for day in range(7)])
    sold = days.groupby(["unique_id", days["ds"].dt.to_period("M").dt.start_time])["y"].sum().reset_index()
    for cut in len(weeks) - _HORIZON - _APART * np.arange(_ORIGINS):
        past = table[table["ds"] < weeks[cut]]
        past = past[past["y"].gt(0).groupby(past["unique_id"]).cummax()]
        rows = chordcast.forecast(past, _HORIZON, roll_up="month", origin="latest").rollups
        is_whole = rows["ds"] + pd.offsets.MonthBegin() <= weeks[cut] + np.timedelta64(7 * _HORIZON, "D")
        parts.append(rows[is_whole].merge(sold.astype({"ds": rows["ds"].dtype})))
    rows = pd.concat(parts)
    inside = rows["y"].between(rows["forecast-lo-80"] - 1e-6, rows["forecast-hi-80"] + 1e-6)
    print(f"{len(rows):,} months: {inside.mean():.1%} inside the 80% interval")
    print(f"forecast over sold: {rows['forecast'].sum() / rows['y'].sum():.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
