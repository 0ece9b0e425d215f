"""Members' MASE and MSIS on the test parts of M4 yearly and quarterly, beside R's and statsforecast's.

    python -m scripts.benchmarks.pool_accuracy [--without-peer]

Forecasts come from the cache, so a run resumes. `sf_ets` takes about half an hour of it.
"""

import argparse

from scripts.benchmarks import cache
from scripts.benchmarks.datasets import load
from scripts.benchmarks.markdown import print_table
from scripts.benchmarks.scoring import Scorer, member_values

COLLECTIONS = ("m4_yearly", "m4_quarterly")

# R's forecast package, from Table 3 of Wang, Kang, Petropoulos and Li: MASE and MSIS, yearly and then quarterly.
PUBLISHED = {
    "arima": (3.451, 46.226, 1.175, 11.299),
    "ets": (3.444, 34.897, 1.161, 9.452),
    "tbats": (3.437, 40.263, 1.186, 9.780),
    "theta": (3.375, 44.451, 1.231, 11.624),
}


def measure(members: list[str]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {member: [] for member in members}
    for name in COLLECTIONS:
        reference = cache.reference(name, "test", members, features=())
        scorer, values = Scorer.of(reference, load(name).scoring_season), member_values(reference)
        for column, member in enumerate(members):
            scores = scorer(values[:, column])
            found[member] += [scores["mase"], scores["msis"]]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without-peer", action="store_true", help="leave out sf_ets")
    found = measure([*PUBLISHED] if parser.parse_args().without_peer else [*PUBLISHED, "sf_ets"])
    pairs = [(member, "R", list(scores)) for member, scores in PUBLISHED.items()]
    pairs += [("ets", "`sf_ets`", found["sf_ets"])] if "sf_ets" in found else []
    rows = []
    for member, peer, theirs in pairs:
        cells = (f"{a:.3f} / {b:.3f} ({a / b - 1:+.1%})" for a, b in zip(found[member], theirs, strict=True))
        rows.append([f"`{member}` / {peer}", *cells])
    print_table("Ours / theirs", ["", "yearly MASE", "yearly MSIS", "quarterly MASE", "quarterly MSIS"], rows)


if __name__ == "__main__":
    main()
