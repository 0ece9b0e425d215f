"""The report's first lines: the whole forecast in a few sentences, and its roll-ups."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import Json
from chordcast.data.faults import counted
from chordcast.explain.report.overview import Overview
from chordcast.explain.report.planning import rollup_table
from chordcast.explain.report.telling import effect_sentences, median_sentences
from chordcast.explain.report.words import amount, change, joined
from chordcast.hierarchy.structure import TOTAL
from chordcast.pipeline.results import Result

_MOST_SCENARIOS = 4
_CAVEAT = "These effects are associations in the history, not experiments."


def headlines(result: Result, overview: Overview, unit: str) -> list[Json]:
    """For each scenario, its `lines` and its `rollups`. In a hierarchy, sums are the total's."""
    spec, rows = result.output.spec, overview.rows.dropna(subset="forecast")
    if rows.empty:
        return [{"lines": ["No series could be forecast."], "rollups": None}]
    horizon, is_hierarchy = spec.options.horizon, bool(spec.options.hierarchy)
    rows = rows[:1] if is_hierarchy else rows
    what = "the total" if is_hierarchy else "the series" if len(rows) == 1 else f"all {len(rows):,} series together"
    span = f"the next {counted(horizon, unit)}" if horizon > 1 else f"the next {unit}"
    totals, effects, found = _sums(result, "totals", "total"), _sums(result, "effects", "baseline"), []
    if not (is_expected := len(totals) > 0):  # An earlier release ran the job.
        totals = _sums(result, "forecasts", "forecast").assign(total=lambda sums: sums["forecast"], value=0)
    figures, before = totals["expected" if is_expected else "total"], rows["before"].sum() * horizon
    rolled = _sums(result, "rollups", "actual", "period", "ds")
    for scenario, now in figures.items():
        when = f"For {span}, in the scenario “{scenario}”," if scenario else f"For {span},"
        kind = "expected sum" if is_expected else "sum of the forecasts, which isn't an expected total,"
        worth = f", worth {amount(totals['value'][scenario])}" * bool(spec.options.price)
        said = [f"{when} the {kind} of {what} is {amount(now)}{worth}."]
        if rows["before"].notna().any():
            compared = (
                "about the same as" if abs(now - before) <= 0.005 * abs(before) else f"{change(now, before)} than"
            )
            said.append(f"That is {compared} {overview.before}.")
        if len(others := figures.drop(scenario)[:_MOST_SCENARIOS]):
            said.append(f"It would be {joined([f'{amount(total)} in “{name}”' for name, total in others.items()])}.")
        lines = [" ".join(said), *median_sentences(totals["total"][scenario], now)]
        lines += [f"{each} {_CAVEAT}" for each in effect_sentences(effects.loc[[scenario]] if len(effects) else None)]
        # Only one series' bounds mean anything, since bounds don't add up.
        own = rollup_table(rolled.loc[scenario].reset_index(), len(rows)) if len(rolled) else None
        found.append({"lines": lines, "rollups": own})
    return found


def _sums(result: Result, name: str, first_column: str, *keys: str) -> pd.DataFrame:
    """By scenario, in their order, and by any further keys."""
    parts, spec = [], result.output.spec
    for table in result.output.tables(name):
        table = table.filter(pc.equal(table["level"], TOTAL)) if spec.options.hierarchy else table
        scenarios = table["scenario"] if spec.info.scenarios else pa.array([""] * len(table), pa.string())
        numbers = table.select(range(table.column_names.index(first_column), table.num_columns)).to_pandas()
        groups = [each.to_numpy(zero_copy_only=False) for each in (scenarios, *map(table.column, keys))]
        parts.append(numbers.groupby(groups, sort=False).sum().rename_axis(["scenario", *keys]))
    return pd.concat(parts).groupby(["scenario", *keys], sort=False).sum() if parts else pd.DataFrame()
