"""CRPS on Australian café turnover, trained to the end of 2018, beside Hyndman (2020).

python -m scripts.benchmarks.cafe
"""

import chordcast
from chordcast.pool.arima import Arima
from scripts.benchmarks.datasets import DATA

PUBLISHED = {"snaive": 68.6, "arima": 32.9, "ets": 31.5, "ensemble": 31.4, "combination": 30.9}


def main() -> None:
    crps = []
    for arima in (Arima(d=1, seasonal_d=1), Arima()):
        result = chordcast.backtest(DATA / "cafe.csv", 12, method=list(PUBLISHED), pool=["ets", arima], paths=20_000)
        crps.append(result.summary.set_index("method")["crps"])
    print("| CRPS | published | d = D = 1 | differences left free |\n| --- | --- | --- | --- |")
    for method, published in PUBLISHED.items():
        print(f"| `{method}` | {published} | {crps[0][method]:.1f} | {crps[1][method]:.1f} |")


if __name__ == "__main__":
    main()
