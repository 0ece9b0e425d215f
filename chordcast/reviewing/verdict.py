"""A review in words: how the forecasts did, and whether the model should be retrained."""

import numpy as np
import pandas as pd

from chordcast.data.faults import counted, listed
from chordcast.reviewing.forecast_table import FORECAST, SYSTEM
from chordcast.reviewing.scoring import relative_error

FEWEST_POINTS = 30
_WORSE, _DECAY = 1.05, 1.25
_COVERAGE_SHORTFALL, _BIASED_SHARE = 0.15, 0.1


def accuracy_sentences(summary: pd.DataFrame, levels: list[str]) -> list[str]:
    ours, sentences = summary.iloc[0], []
    if np.isfinite(ours["wape"]):
        side = "high" if ours["bias"] > 0 else "low"
        sentences.append(
            f"The forecasts were off by {ours['wape']:.1%} of the actuals, and in total {abs(ours['bias']):.1%} too "
            f"{side}."
        )
    if not np.isnan(ours["relative_error"]):
        sentences.append(f"Their error was {_against(ours['relative_error'])} seasonal naive's.")
    held = {level: ours[f"coverage-{level}"] for level in levels}
    if parts := [f"{level}% intervals held {share:.0%}" for level, share in held.items() if not np.isnan(share)]:
        sentences.append(f"Their {' and their '.join(parts)} of the actuals.")
    for _, other in summary[1:][~summary["method"][1:].isin(["snaive", SYSTEM])].iterrows():
        sentences.append(
            f"On the {counted(other['points'], 'point')} that both have, the error of {other['method']} was "
            f"{_against(other['versus_forecast'])} that of the forecasts."
        )
    return sentences


def override_sentences(rows: pd.DataFrame) -> list[str]:
    """On the forecasts that were overridden. In a hierarchy, those of the bottom series."""
    if SYSTEM not in rows:
        return []
    own = rows[rows[SYSTEM].notna() & ~np.isclose(rows[SYSTEM], rows[FORECAST], rtol=1e-9, atol=0)]
    own = own[own["level"] == own["level"].cat.categories[-1]] if "level" in own else own
    if own.empty:
        return ["No forecast that was overridden has an actual yet."]
    ours, theirs = ((own[name] - own["y"]).abs().sum() for name in (FORECAST, SYSTEM))
    result = "beat system" if ours < theirs else "did worse than system" if ours > theirs else "tied with system"
    return [
        f"The overrides {result}: on the {counted(len(own), 'forecast')} that they changed, their error was "
        f"{_against(ours / theirs if theirs else np.inf)} its error ({ours:,.0f} against {theirs:,.0f} units)."
    ]


def _against(relative: float) -> str:
    if relative > 2:
        return f"{relative:,.1f} times" if np.isfinite(relative) else "more than the zero that was"
    change = f"{abs(1 - relative):.0%}"
    return "the same as" if change == "0%" else f"{change} {'below' if relative < 1 else 'above'}"


def surprise_sentences(anomalies: pd.DataFrame, by_series: pd.DataFrame) -> list[str]:
    where = f"in {counted(anomalies['unique_id'].nunique(), 'series')}"
    found = f"Found {counted(len(anomalies), 'actual')} far outside the intervals, {where}."
    sentences = [found if len(anomalies) else "No actual was far outside its interval."]
    for side, group in by_series.sort_values("bias", key=abs, ascending=False).groupby("persistent"):
        names = listed(list(map(str, group["unique_id"])), 5)
        sentences.append(f"The forecasts of {counted(len(group), 'series')} are persistently {side}: {names}.")
    return sentences


def change_sentences(changes: pd.DataFrame, night_count: int) -> list[str]:
    if night_count < 2:
        return []
    if not len(known := changes.dropna()):
        return ["No period was forecast twice, so there is no change between nights to show."]
    last, usual = known.iloc[-1], f"; the usual is {known['change'].median():.1%}" * (len(known) > 2)
    return [
        f"The latest forecasts changed by {last['change']:.1%} from those before ({last['shift']:+.1%} net){usual}."
    ]


def reasons_to_retrain(
    rows: pd.DataFrame, summary: pd.DataFrame, by_series: pd.DataFrame, levels: list[str]
) -> list[str]:
    """`rows` are the forecasts that have an actual."""
    ours, reasons = summary.iloc[0], []
    if ours["points"] < FEWEST_POINTS:
        return []
    if ours["relative_error"] > _WORSE:
        reasons.append("it did worse than repeating the last season")
    for level in levels[-1:]:
        if (held := ours[f"coverage-{level}"]) < float(level) / 100 - _COVERAGE_SHORTFALL:
            reasons.append(f"its {level}% intervals held only {held:.0%}")
    if (biased := by_series["persistent"].notna().mean()) > _BIASED_SHARE:
        reasons.append(f"{biased:.0%} of the series are persistently too high or too low")
    if (growth := _growth_of_error(rows)) > _DECAY:
        reasons.append(f"beside seasonal naive's, its error on the latest nights is {growth - 1:.0%} above the earlier")
    return reasons


def _growth_of_error(rows: pd.DataFrame) -> float:
    """The last third of the nights against the rest, on the steps that both have."""
    nights = np.unique(rows["night"])
    if len(nights) < 3:
        return np.nan
    is_late = rows["night"] >= nights[-(len(nights) // 3)]
    is_shared = (rows["step"] <= rows.loc[is_late, "step"].max()) & rows["snaive"].notna()
    if min((is_shared & is_late).sum(), (is_shared & ~is_late).sum()) < 4 * FEWEST_POINTS:
        return np.nan
    earlier, later = relative_error(rows[is_shared], is_late[is_shared], FORECAST, "snaive")
    return float(later / earlier) if earlier > 0 else np.nan


def advice(reasons: list[str], points: int) -> str:
    if reasons:
        return f"Retrain the model: {'; '.join(reasons)}. If that doesn't help, look for a change in the data."
    if points < FEWEST_POINTS:
        return f"With under {FEWEST_POINTS} actuals, it is too early to say whether the model needs retraining."
    return "There is no sign that the model needs retraining."
