"""The report's first lines: the whole forecast in a few sentences."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.faults import counted
from chordcast.explain.report.overview import Overview
from chordcast.explain.report.telling import effect_sentences
from chordcast.explain.report.words import amount, change, joined
from chordcast.hierarchy.structure import TOTAL
from chordcast.pipeline.results import Result

_MOST_SCENARIOS = 4
_CAVEAT = "These effects are associations in the history, not experiments."


def headline(result: Result, overview: Overview, unit: str) -> list[str]:
    """Sums are of the first scenario, and in a hierarchy they are the total's."""
    spec, rows = result.output.spec, overview.rows.dropna(subset="forecast")
    horizon, scenarios, is_hierarchy = spec.options.horizon, spec.info.scenarios, bool(spec.options.hierarchy)
    if rows.empty:
        return ["No series could be forecast."]
    rows = rows[:1] if is_hierarchy else rows
    now, before = rows["forecast"].sum() * horizon, rows["before"].sum() * horizon
    what = "the total" if is_hierarchy else "the series" if len(rows) == 1 else f"all {len(rows):,} series together"
    span = f"the next {counted(horizon, unit)}" if horizon > 1 else f"the next {unit}"
    when = f"For {span}, in the scenario “{scenarios[0]}”," if scenarios else f"For {span},"
    said = [f"{when} the forecast of {what} is {amount(now)}."]
    if rows["before"].notna().any():
        compared = "about the same as" if abs(now - before) <= 0.005 * abs(before) else f"{change(now, before)} than"
        said[0] += f" That is {compared} {overview.before}."
    if len(scenarios) > 1:
        totals = _sums(result, "forecasts", "forecast")["forecast"][1 : 1 + _MOST_SCENARIOS]
        said[0] += f" It would be {joined([f'{amount(total)} in “{name}”' for name, total in totals.items()])}."
    effects = _sums(result, "effects", "baseline")
    said += [f"{each} {_CAVEAT}" for each in effect_sentences(effects[:1] if len(effects) else None)]
    return said


def _sums(result: Result, name: str, first_column: str) -> pd.DataFrame:
    """By scenario, in their order."""
    parts = []
    for table in result.output.tables(name):
        table = table.filter(pc.equal(table["level"], TOTAL)) if result.output.spec.options.hierarchy else table
        has_scenarios = bool(result.output.spec.info.scenarios)
        scenarios = table["scenario"] if has_scenarios else pa.array([""] * len(table), pa.string())
        numbers = table.select(range(table.column_names.index(first_column), table.num_columns)).to_pandas()
        parts.append(numbers.groupby(scenarios.to_numpy(zero_copy_only=False), sort=False).sum())
    return pd.concat(parts).groupby(level=0, sort=False).sum() if parts else pd.DataFrame()
