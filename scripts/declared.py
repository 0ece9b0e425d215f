"""Write what follows from the options' declarations: their types for editors, and their table in the reference.

    python -m scripts.declared

Run it after adding or changing an option. A test fails while either file is out of date.
"""

from dataclasses import fields
from pathlib import Path

from chordcast.data.options import ReadOptions
from chordcast.pipeline.options import Declaration, declarations

ROOT = Path(__file__).resolve().parents[1]
_CLASSES = {
    "features": "FeatureKeywords",
    "reference": "ReferenceKeywords",
    "train": "TrainKeywords",
    "forecast": "ForecastKeywords",
    "backtest": "BacktestKeywords",
    "order": "OrderKeywords",
}
_START, _END = "From the declarations, by scripts/declared.py", "End of what scripts/declared.py writes"
_SECTIONS = (
    "Most used",
    "What you know",
    "Distribution",
    "Questions",
    "Ordering",
    "Method",
    "Reading",
    "Where it runs",
)


def typed_keywords() -> str:
    reading = {each.name: each.metadata for each in fields(ReadOptions)}
    plain = {name: each["typed"] for name, each in reading.items() if each["section"] == "Reading"}
    classes = [
        _typed_class("Reading", "TypedDict", plain),
        _typed_class(
            "Drivers", "Reading", {name: each["typed"] for name, each in reading.items() if name not in plain}
        ),
    ]
    for kind, name in _CLASSES.items():
        own = {option: each.typed for option, each in declarations(kind).items() if option != "horizon"}
        classes.append(_typed_class(name, "Drivers", own))
    return "\n\n".join(classes) + "\n\n"


def _typed_class(name: str, base: str, types: dict[str, str]) -> str:
    lines = (
        f"    {option}: {typed}{' | None' * (typed not in ('Any', 'Table', 'SavedModel'))}\n"
        for option, typed in types.items()
    )
    return f"class {name}({base}, total=False):\n{''.join(lines)}"


def reference_tables() -> str:
    declared = {(name, each.section): each for kind in _CLASSES for name, each in declarations(kind).items()}
    for each in fields(ReadOptions):
        declared[each.name, ""] = Declaration(
            tuple(_CLASSES),
            section=each.metadata["section"],
            metavar=each.metadata["metavar"],
            help=each.metadata["help"],
        )
    tables = []
    for section in _SECTIONS:
        rows = [_row(name, each) for (name, _), each in declared.items() if each.section == section]
        tables.append("\n".join([f"| {section.lower()} | for | meaning |", "| --- | --- | --- |", *rows]))
    return "\n" + "\n\n".join(tables) + "\n\n"


def _row(name: str, declared: Declaration) -> str:
    flag = f"--{name.replace('_', '-')} {declared.metavar}".strip().replace("|", "\\|")
    own = [kind for kind in declared.kinds if kind != "order" or "forecast" not in declared.kinds]
    kinds = "all" if "features" in own else ", ".join(f"`{kind}`" for kind in own)
    return f"| `{flag}` | {kinds} | {declared.help.replace('*', r'&#42;')} |"


def expected() -> dict[Path, str]:
    """Each file as it should be."""
    files = {}
    for name, comment, content in (
        ("chordcast/keywords.py", "# {}\n", typed_keywords()),
        ("docs/reference.md", "<!-- {} -->\n", reference_tables()),
    ):
        text, start, end = (ROOT / name).read_text(), comment.format(_START), comment.format(_END)
        files[ROOT / name] = text[: text.index(start)] + start + content + text[text.index(end) :]
    return files


if __name__ == "__main__":
    for path, text in expected().items():
        path.write_text(text)
