"""A hierarchy's chord callback. It reconciles each case, and stores the rows in blocks for the last stage."""

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from chordcast.arrays import FloatArray
from chordcast.hierarchy import base
from chordcast.hierarchy.base import Base
from chordcast.hierarchy.reconciliation import reconcile
from chordcast.hierarchy.tree import Tree
from chordcast.pipeline import questions
from chordcast.pipeline.base_forecasts import CARRIED, STAGE, case_count
from chordcast.pipeline.intake import TREE_ARTIFACT
from chordcast.pipeline.options import Options
from chordcast.pipeline.stage import JobSpec, Workspace
from chordcast.tables import block_column, column_block, table_to_bytes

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
            everyone, totals, parts, note = _reconciled(tree, options, tables, spec.needs_paths)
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
    tree: Tree, options: Options, tables: Iterable[pa.Table], needs_paths: bool
) -> tuple[dict[str, FloatArray], dict[str, FloatArray], dict[str, FloatArray], str]:
    """Arrays by name for every row, for the totals alone and for the bottom series alone, and a note."""
    columns, shapes = _gathered(tree, tables), base.absent(options.horizon, base.tried_origins(len(tree)))
    own = Base(
        *(
            columns.pop(name, np.zeros(0)).reshape(len(tree), *np.shape(blank))
            for name, blank in shapes._asdict().items()
        )
    )
    held = (columns.pop("floors")[tree.bottom], columns.pop("caps")[tree.bottom]) if "floors" in columns else None
    found = reconcile(tree, own, options.reconcile or "auto", options.seed, held)
    totals: dict[str, list[FloatArray]] = defaultdict(list)
    for drawn in found.add_up(options.paths, options.keep_paths):
        if drawn.paths is not None:
            totals["paths"].append(drawn.paths)
        if options.asks_questions:
            totals["outcomes"].append(questions.outcomes(drawn.sums, drawn.peaks, options))
    everyone = {"mean": found.mean, "knots": found.grid}
    everyone |= {
        name: _summed_bound(tree, bound) for name, bound in zip(("lowest", "highest"), found.bounds, strict=True)
    }
    # A total has a forecast wherever any of its parts has.
    everyone["is_present"] = tree.summed((own.state != base.ABSENT)[tree.bottom] * 1.0)
    parts = {"loadings": found.loadings} if needs_paths else {}
    return everyone | columns, {name: np.concatenate(each) for name, each in totals.items()}, parts, found.note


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
