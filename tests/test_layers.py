"""Imports point one way, and the public names are the documented ones."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import chordcast
from chordcast.cli import chordcast as commands

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    *(
        "version",
        "errors",
        "arrays",
        "seeds",
        "processor",
        "tables",
        "progress",
        "replacing",
        "archive",
        "numerics",
        "data",
    ),
    *("series", "periods", "pool", "features", "drivers", "cold_start", "preparation", "evaluation", "reference"),
    *("learners", "planning", "hierarchy", "ordering"),
    *("pipeline", "legacy", "warmup", "synthesis", "keywords", "explain", "reviewing"),
    *("tasks", "workers", "job", "client", "api", "cli", "__init__", "__main__"),
]


# Within data/, from the bottom up. What every room may ask comes first; then the rooms, in a table's order.
ROOMS = [
    *("calendar", "faults", "options", "raw_table", "spool", "key_types", "frequency", "chunk_format", "collection"),
    *("source", "season_test", "bundled", "grids", "spellings", "remote"),
    *("cells", "tidy", "parsing", "side", "series"),
    *("trying", "reading", "inspection"),
]


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] for name in names if name.startswith("chordcast."))


def imported_layers(path):
    return [parts[0] for parts in imported_modules(path)]


def rooms_used_by(room):
    data = ROOT / "chordcast/data"
    paths = (data / room).rglob("*.py") if (data / room).is_dir() else [data / f"{room}.py"]
    return {parts[1] for path in paths for parts in imported_modules(path) if parts[0] == "data"} - {room}


def test_a_table_passes_through_the_readers_rooms_once():
    found = {path.stem for path in (ROOT / "chordcast/data").glob("[a-z]*")}
    assert found == {*ROOMS, "writing"}
    backward = {room: rooms_used_by(room) - set(ROOMS[:place]) for place, room in enumerate(ROOMS)}
    assert not any(backward.values())
    assert not rooms_used_by("writing") & {"cells", "tidy", "parsing", "series", "reading"}


def test_no_layer_imports_one_above_it():
    upward = []
    for folder in ("chordcast", "tasks", "workers"):
        for path in (ROOT / folder).rglob("*.py"):
            layer = path.relative_to(ROOT / folder).parts[0].removesuffix(".py") if folder == "chordcast" else folder
            upward += [(path, other) for other in imported_layers(path) if LAYERS.index(other) > LAYERS.index(layer)]
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    """Wherever the import stands: at the top, inside a function, or for typing alone."""
    paths = {
        (folder,) * (folder != "chordcast") + path.relative_to(ROOT / folder).with_suffix("").parts: path
        for folder in ("chordcast", "tasks", "workers")
        for path in (ROOT / folder).rglob("*.py")
    }
    paths = {name[:-1] if name[-1] == "__init__" else name: path for name, path in paths.items()}
    imports = {
        name: {parts if parts in paths else parts[:-1] for parts in map(tuple, imported_modules(path))} - {name}
        for name, path in paths.items()
    }
    assert set(TopologicalSorter(imports).static_order()) >= set(paths)  # It raises CycleError, naming the circle.


def test_a_new_job_loads_nothing_from_legacy():
    code = "import sys, chordcast; chordcast.forecast([3, 4, 5, 4] * 9, 2); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "chordcast.learners.auto.engine" in loaded and "chordcast.legacy" not in loaded


def test_every_public_name_and_flag_is_documented():
    manual = "\n".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    found = [commands.get_command(None, name) for name in commands.list_commands(None)]
    found += [inner for command in found for inner in getattr(command, "commands", {}).values()]
    flags = {flag for command in found for option in command.params for flag in option.opts if flag.startswith("--")}
    assert all(getattr(chordcast, name) for name in chordcast.__all__)
    assert not [
        name
        for name in (*chordcast.__all__, *chordcast.explain.__all__, *flags)
        if not re.search(rf"{name}(?![\w-])", manual)
    ]
