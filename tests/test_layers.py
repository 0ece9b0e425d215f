"""Imports point one way, and the public names are the documented ones."""

import ast
import re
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
        "tables",
        "progress",
        "replacing",
        "archive",
        "numerics",
        "data",
        "series",
    ),
    *("periods", "pool", "features", "drivers", "preparation", "evaluation", "reference", "learners", "hierarchy"),
    *("pipeline", "warmup", "synthesis", "keywords", "explain", "reviewing"),
    *("tasks", "workers", "job", "client", "api", "cli", "__init__", "__main__"),
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("chordcast."))


def test_no_layer_imports_one_above_it():
    upward = []
    for folder in ("chordcast", "tasks", "workers"):
        for path in (ROOT / folder).rglob("*.py"):
            layer = path.relative_to(ROOT / folder).parts[0].removesuffix(".py") if folder == "chordcast" else folder
            upward += [(path, other) for other in imported_layers(path) if LAYERS.index(other) > LAYERS.index(layer)]
    assert not upward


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
