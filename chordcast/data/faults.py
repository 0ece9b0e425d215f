"""Errors in a table's cells: the first is shown, and the others like it are counted."""

from chordcast.errors import DataError


class Faults:
    def __init__(self, name: str) -> None:
        self._name = name
        self._first: tuple[str, str, str] | None = None
        self._count = 0

    def __bool__(self) -> bool:
        return self._first is not None

    def add(self, place: str, complaint: str, remedy: str, count: int = 1) -> None:
        self._first = self._first or (place, complaint, remedy)
        self._count += count

    def raise_any(self, noun: str = "row") -> None:
        if self._first is None:
            return
        place, complaint, remedy = self._first
        others = self._count - 1
        alike = f" {counted(others, 'other ' + noun)} {'is' if others == 1 else 'are'} like it." if others else ""
        raise DataError(f"{self._name}, {place}: {complaint}.{alike} {remedy}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('series') else 's'}"


def listed(names: list[str], most: int = 8) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
