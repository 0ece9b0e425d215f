"""'Apples' and 'Apples ' are one series typed carelessly, unless both have a row for one time."""

from collections.abc import Callable

import numpy as np

from chordcast.data.parsing.table import ParsedTable
from chordcast.data.tidy.series_ids import tidied


def merge_spaced_twins(table: ParsedTable) -> dict[int, int]:
    """Code -> the earlier code that it joins. The one that stays takes the tidier spelling."""
    ids = table.tidy.ids
    tidy = _tidied_parts if len(table.tidy.layout.ids) > 1 else tidied
    twins = _spaced_twins(ids, tidy)
    if not twins:
        return {}
    family = np.arange(len(ids))
    family[list(twins)] = list(twins.values())
    seen = []
    for codes, stamps in table.keys():  # noqa: SIM118
        triples = np.column_stack([family[codes], stamps, codes])
        seen.append(triples[np.isin(triples[:, 0], list(twins.values()))])
    pairs, counts = np.unique(np.unique(np.concatenate(seen), axis=0)[:, :2], axis=0, return_counts=True)
    overlapping = set(pairs[counts > 1, 0].tolist())
    merged = {code: first for code, first in twins.items() if first not in overlapping}
    for code, first in merged.items():
        ids[first] = ids[code] if ids[code] == tidy(ids[code]) else ids[first]
    return merged


def _tidied_parts(name: str) -> str:
    return tidied(name).replace(" /", "/").replace("/ ", "/")


def _spaced_twins(names: list[str], tidy: Callable[[str], str]) -> dict[int, int]:
    untidy = {plain for name in names if (plain := tidy(name)) != name}
    if not untidy:
        return {}
    first: dict[str, int] = {}
    earliest = {
        code: first.setdefault(plain, code) for code, name in enumerate(names) if (plain := tidy(name)) in untidy
    }
    return {code: earlier for code, earlier in earliest.items() if code != earlier}
