"""How `--hierarchy` changes the way that an input is read, and the columns that it adds to results."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.collection import Attributes, Collection
from chordcast.data.faults import listed
from chordcast.data.options import ReadOptions
from chordcast.errors import DataError, OptionError
from chordcast.hierarchy.structure import Structure
from chordcast.hierarchy.tree import Tree
from chordcast.pipeline import option_checks
from chordcast.pipeline.options import Options
from chordcast.pipeline.stage import JobSpec
from chordcast.tables import Tables

MOST_FORECASTS = 20_000_000  # series times steps, which one process reconciles
MOST_KEPT_POINTS = 100_000_000  # totals times steps times paths
_WITH_KEYS, _WITH_LEVEL = (
    ("forecasts", "answers", "paths", "effects", "orders", "rollups"),
    ("scores", "step_scores", "totals"),
)
_TAKEN = ("unique_id", "level", "scenario", "ds", "y", "forecast", "path", "value", "total", "baseline")
_TAKEN_IN_BACKTESTS = ("cutoff", "window", "step")


def with_defaults(kind: str, options: Options) -> tuple[Options, tuple[str, ...]]:
    """And notes on what the other options mean in a hierarchy."""
    if not options.hierarchy:
        if options.reconcile:
            raise OptionError('--reconcile needs a hierarchy. Name its key columns, as in --hierarchy "state/region".')
        return options, ()
    notes = {
        "Medians don't add up, so the levels won't agree. Leave --point out for means, which do.": options.point
        == "median",
        "--floor and --cap bound each bottom series, and a total by the sum of its parts' bounds.": (
            options.floor,
            options.cap,
        )
        != (None, None),
    }
    point = options.point or ("mean" if kind in ("forecast", "backtest") else None)
    return replace(options, point=point), tuple(note for note, holds in notes.items() if holds)


def reading_for(structure: Structure, reading: ReadOptions) -> ReadOptions:
    """The keys name the series, and are its last static columns. All series are forecast for the same periods."""
    if named := [name for name in option_checks.names(reading.id_col) if name not in structure.keys]:
        raise OptionError(
            f"With --hierarchy its keys name the series, so --id-col {named[0]} can't. Leave --id-col out, or add "
            f'the column to the hierarchy: --hierarchy "{structure}/{named[0]}".'
        )
    if both := [name for name in option_checks.names(reading.covariates) if name in structure.keys]:
        raise OptionError(f"{both[0]!r} is a key of --hierarchy, so it can't be a covariate. Leave it out of one.")
    static = [name for name in option_checks.names(reading.static) if name not in structure.keys]
    origin = "latest" if reading.origin is None and reading.future is None else reading.origin
    return replace(reading, id_col=structure.keys, static=(*static, *structure.keys), origin=origin)


def in_its_own_terms(error: DataError | OptionError, structure: Structure) -> Exception:
    """The reader knows the keys by other flags."""
    said = str(error)
    if said.startswith("--static is for a table"):
        return OptionError(said.replace("--static", "--hierarchy"))
    if "no column" in said and any(repr(key) in said.partition("Its columns")[0] for key in structure.keys):
        return type(error)(said.replace("--id-col", "--hierarchy").replace("--static", "--hierarchy"))
    if "--id-col" in said:
        return type(error)(
            f"{said} Here the keys of --hierarchy, {listed(list(structure.keys))}, are the id: add to them."
        )
    return error


def check_size(tree: Tree, options: Options) -> None:
    if options.reconcile == "none":
        return
    if len(tree) * options.horizon > MOST_FORECASTS:
        raise OptionError(
            f"A hierarchy's series times its horizon may be {MOST_FORECASTS:,}; this has {len(tree):,} x "
            f"{options.horizon:,}. Shorten --horizon, cross fewer keys, or forecast each branch on its own."
        )
    if options.keep_paths and (most := MOST_KEPT_POINTS // (tree.total_count * options.horizon)) < options.paths:
        remedy = f"Use --paths {most} or fewer." if most > 1 else "Ask for --total-quantiles instead."
        raise OptionError(f"{options.paths:,} paths of {tree.total_count:,} totals are too many to keep. {remedy}")


def hierarchy_keys(spec: JobSpec, attributes: Attributes) -> Attributes:
    """None for each key that a series is summed over."""
    return Structure.parse(spec.options.hierarchy or "").keys_in(attributes)


def with_levels(spec: JobSpec, chunk: Collection, tables: Tables) -> Tables:
    """`level`, and the keys where a table has room for them, after `unique_id`."""
    structure = Structure.parse(spec.options.hierarchy or "")
    keys = [structure.keys_in(chunk.attributes(index)) for index in range(len(chunk))]
    levels = pa.array([structure.level_of(row) for row in keys], pa.string())
    taken = {*_TAKEN, *(*_TAKEN_IN_BACKTESTS, *spec.options.method) * (spec.kind == "backtest")}
    labelled = dict(tables)
    for name in tables.keys() & {*_WITH_KEYS, *_WITH_LEVEL, "history"}:
        rows, table = pc.index_in(tables[name]["unique_id"], chunk.id_array()), tables[name]
        table = table.rename_columns([f"{each}_covariate" if each == "level" else each for each in table.column_names])
        table = table.add_column(1, "level", levels.take(rows))
        for place, key in enumerate(() if name in _WITH_LEVEL else structure.keys):
            label = key
            while label in (*taken, *table.column_names) or (label != key and label in structure.keys):
                label += "_key"
            table = table.add_column(place + 2, label, pa.array([row[place] for row in keys], pa.string()).take(rows))
        labelled[name] = table
    return labelled
