"""How far off such forecasts were on the latest periods, by a backtest that learns afresh from before them."""

from dataclasses import replace

import pandas as pd

from chordcast.arrays import Json
from chordcast.errors import InputError
from chordcast.evaluation.summary import BASELINE
from chordcast.explain.lookup import with_text_ids
from chordcast.explain.report.words import amount
from chordcast.pipeline.intake import EVENTS_ARTIFACT, TREE_ARTIFACT
from chordcast.pipeline.local import run
from chordcast.pipeline.options import label
from chordcast.pipeline.results import Result, frame
from chordcast.pipeline.submission import Submission

_MOST_SERIES, _MOST_POINTS = 3000, 2_000_000  # A sample wouldn't do: a few large series decide the figure.


def tested(result: Result) -> pd.DataFrame:
    """By id, sums over the points scored. It has no rows where a backtest would take too long, or can't be made."""
    output, none = result.output, pd.DataFrame(columns=["count"])
    spec, info = output.spec, output.spec.info
    if info.series_count > _MOST_SERIES or info.point_count > _MOST_POINTS or "model" in spec.given:
        return none
    method, levels = spec.options.method[0], spec.options.level[:1]
    unasked: Json = dict.fromkeys(
        ("roll_up", "service_level", "total_quantiles", "max_quantiles", "exceed", "quantiles"), ()
    )
    plain: Json = {"method": (method, BASELINE), "level": levels, "price": None, "replay": None, "keep_paths": False}
    artifacts = {name: output.artifact(name) or b"" for name in (EVENTS_ARTIFACT, TREE_ARTIFACT) if name in spec.given}
    options = replace(spec.options, **plain, **unasked)
    try:
        done = run(
            Submission(
                replace(spec, kind="backtest", options=options, given=tuple(artifacts)), artifacts, output.chunks
            )
        )
    except InputError:
        return none
    rows = frame(with_text_ids(table) for table in done.tables("forecasts"))
    if rows.empty:
        return none
    y = (rows := rows.dropna(subset="y"))["y"]
    sums = {"count": 1, "size": y, "error": rows[method] - y, "naive_error": rows[BASELINE] - y, "negatives": y < 0}
    for level in map(label, levels):
        sums["inside"] = y.between(rows[f"{method}-lo-{level}"], rows[f"{method}-hi-{level}"])
    return pd.DataFrame(sums).astype(float).abs().groupby(rows["unique_id"]).sum()


def accuracy_sentences(sums: pd.Series, periods: str, levels: tuple[float, ...]) -> list[str]:
    def told(error: float) -> str:
        is_share = sums["size"] > 0 and not sums["negatives"]
        return (
            f"{error / sums['size']:.{int(error < 0.1 * sums['size'])}%}" if is_share else amount(error / sums["count"])
        )

    return [
        f"On {periods}, such forecasts were off by {told(sums['error'])} on average, and simply repeating the last "
        f"season or value by {told(sums['naive_error'])}.",
        *(
            f"The {label(level)}% interval held {sums['inside'] / sums['count']:.0%} of the values."
            for level in levels[:1]
        ),
    ]
