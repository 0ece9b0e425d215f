"""Results as tables that can be pasted into the docs."""

from collections.abc import Iterable, Sequence


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ("| " + " | ".join(map(str, cells)) + " |" for cells in (header, ["---"] * len(header), *rows))
    print(title, "", *lines, "", sep="\n", flush=True)
