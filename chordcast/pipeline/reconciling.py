"""A hierarchy's chord callback. It reconciles each case, and stores the rows in blocks for the last stage."""

import json
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from threadpoolctl import threadpool_limits

from chordcast.arrays import FloatArray
from chordcast.hierarchy import base
from chordcast.hierarchy.base import Base
from chordcast.hierarchy.reconciliation import Terms, reconcile
from chordcast.hierarchy.tree import Tree
from chordcast.pipeline import questions
from chordcast.pipeline.base_forecasts import CARRIED, STAGE, case_count
from chordcast.pipeline.intake import TREE_ARTIFACT
from chordcast.pipeline.options import Options
from chordcast.pipeline.planned import OVERRIDES_ARTIFACT, WINDOWS_ARTIFACT, window_bounds
from chordcast.pipeline.stage import JobSpec, Workspace
from chordcast.planning.overrides import Overrides
from chordcast.planning.spreading import Adjustments, Forecasts, spread
from chordcast.tables import block_column, column_block, table_from_bytes, table_to_bytes

NOTES_ARTIFACT = "reconciliation"
_BLOCK_NUMBERS = 1_000_000


def block_of(position: int, tree: Tree, options: Options) -> range:
    """The positions that are stored with this one. Totals and bottom series never share a block."""
    is_total = position < tree.total_count
    size = max(_BLOCK_NUMBERS // (options.horizon * (25 + options.paths * (options.keep_paths and is_total))), 1)
    first, end = (0, tree.total_count) if is_total else (tree.total_count, len(tree))
    start = position - (position - first) % size
    return range(start, min(start + size, end))


def reconcile_levels(spec: JobSpec, workspace: Workspace) -> dict[str, bytes]:
    tree, options = Tree.from_bytes(workspace.artifact(TREE_ARTIFACT) or b""), spec.options
    blocks = [block_of(0, tree, options)]
    while blocks[-1].stop < len(tree):
        blocks.append(block_of(blocks[-1].stop, tree, options))
    artifacts, notes, rows_of = {}, [], np.argsort(tree.positions)
    for case in range(case_count(spec)):
        with threadpool_limits(1), np.errstate(all="ignore"):
            tables = chain(*(workspace.outputs(STAGE, f"{kind}-{case}") for kind in ("base", "stand-in")))
            everyone, totals, parts, note = _reconciled(tree, spec, tables, workspace)
        notes.append(note)
        for block in blocks:
            rows, is_total = rows_of[block], block.start < tree.total_count
            own = {name: array[rows] for name, array in totals.items()} if is_total else {}
            own |= {} if is_total else {name: array[rows - tree.total_count] for name, array in parts.items()}
            own |= {name: array[rows] for name, array in everyone.items()}
            table = pa.table({name: block_column(array) for name, array in own.items()})
            artifacts[f"reconciled-{case}-{block.start}"] = table_to_bytes(table)
    for name in CARRIED:
        table = pa.concat_tables(workspace.outputs(STAGE, name))
        edges = np.searchsorted(table["position"].to_numpy(), [*(block.start for block in blocks), len(tree)])
        for block, start, end in zip(blocks, edges, edges[1:], strict=False):
            artifacts[f"{name}-{block.start}"] = table_to_bytes(table.take(np.arange(start, end)))
    if spec.kind == "backtest":
        latest = zip(options.method, notes[-len(options.method) :], strict=True)
        notes = [f"{method}{', in the last window' * (options.windows > 1)}: {note}" for method, note in latest]
    return artifacts | {NOTES_ARTIFACT: json.dumps(notes if spec.kind == "backtest" else notes[:1]).encode()}


def _reconciled(
    tree: Tree, spec: JobSpec, tables: Iterable[pa.Table], workspace: Workspace
) -> tuple[dict[str, FloatArray], dict[str, FloatArray], dict[str, FloatArray], str]:
    """Arrays by name for every row, for the totals alone and for the bottom series alone, and a note."""
    options = spec.options
    columns, shapes = _gathered(tree, tables), base.absent(options.horizon, base.tried_origins(len(tree)))
    own = Base(
        *(
            columns.pop(name, np.zeros(0)).reshape(len(tree), *np.shape(blank))
            for name, blank in shapes._asdict().items()
        )
    )
    held = (columns.pop("floors")[tree.bottom], columns.pop("caps")[tree.bottom]) if "floors" in columns else None
    inherited = columns.pop("inherited")[tree.bottom] if "inherited" in columns else 0.0
    overrides = partial(_overridden, tree, workspace) if OVERRIDES_ARTIFACT in spec.given else None
    found = reconcile(tree, own, options.reconcile or "auto", options.seed, Terms(held, inherited, overrides))
    windows: FloatArray = np.zeros((0, options.horizon))
    if options.roll_up:
        windows = column_block(table_from_bytes(workspace.artifact(WINDOWS_ARTIFACT) or b"")["ahead"], options.horizon)
    totals: dict[str, list[FloatArray]] = defaultdict(list)
    for drawn in found.add_up(options.paths, options.keep_paths, windows):
        if options.roll_up and options.level:
            totals["window_bounds"].append(window_bounds(drawn.rolled, options))
        if drawn.paths is not None:
            totals["paths"].append(drawn.paths)
        if options.asks_questions:
            totals["outcomes"].append(questions.outcomes(drawn.sums, drawn.peaks, options))
    everyone = {"mean": found.mean, "knots": found.grid}
    everyone |= {
        name: _summed_bound(tree, bound) for name, bound in zip(("lowest", "highest"), found.bounds, strict=True)
    }
    everyone |= {} if found.system is None else {"system": found.system}
    if "prices" in columns:
        everyone["money"] = tree.summed((columns.pop("prices") * found.mean)[tree.bottom])
        everyone |= {"so_far": tree.summed(columns.pop("so_far")[tree.bottom])} if options.roll_up else {}
    # A total has a forecast wherever any of its parts has.
    everyone["is_present"] = tree.summed((own.state != base.ABSENT)[tree.bottom] * 1.0)
    parts = {"loadings": found.loadings} if spec.needs_paths else {}
    return everyone | columns, {name: np.concatenate(each) for name, each in totals.items()}, parts, found.note


def _overridden(
    tree: Tree, workspace: Workspace, means: FloatArray, floors: FloatArray, caps: FloatArray
) -> Adjustments:
    """Of all the bottom series."""
    overrides = Overrides.from_bytes(workspace.artifact(OVERRIDES_ARTIFACT) or b"")
    table = pa.concat_tables(workspace.outputs(STAGE, "ids"))
    positions = table["position"].take(pc.index_in(pa.array(overrides.ids, pa.string()), table["unique_id"]))
    rows = np.argsort(tree.positions)[positions.to_numpy()] - tree.total_count
    found = Adjustments(means.copy(), means.copy(), np.ones(means.shape), np.zeros(means.shape), floors, caps)
    for whole, own in zip(
        found, spread(overrides, Forecasts(means[rows], means[rows], floors[rows], caps[rows])), strict=True
    ):
        whole[rows] = own
    return found


def _summed_bound(tree: Tree, bound: FloatArray) -> FloatArray:
    """Of every row. One column does where it is the same at every step."""
    return tree.summed(bound[:, :1] if (bound == bound[:, :1]).all() else bound)


def _gathered(tree: Tree, tables: Iterable[pa.Table]) -> dict[str, FloatArray]:
    """Each column as (rows, numbers)."""
    columns: dict[str, FloatArray] = {}
    rows_of, count = np.argsort(tree.positions), 0
    for table in tables:
        rows, count = rows_of[table["position"].to_numpy()], count + len(table)
        table = table.rename_columns([name.replace("knots", "grid") for name in table.column_names])  # from format 2
        for name in table.column_names[1:]:
            block = column_block(table[name], table[name].type.list_size)
            if name not in columns:
                columns[name] = np.zeros((len(tree), block.shape[1]), block.dtype)
            columns[name][rows] = block
    if count != len(tree):
        raise RuntimeError(f"Only {count:,} of the hierarchy's {len(tree):,} series reached reconciling.")
    return columns
