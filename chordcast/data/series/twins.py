"""'Apples' and 'Apples ' are one series typed carelessly, unless both have a row for one time."""

import numpy as np

from chordcast.data.parsing.table import ParsedTable
from chordcast.data.tidy.series_ids import tidied


def merge_spaced_twins(table: ParsedTable) -> dict[int, int]:
    """Code -> the earlier code that it joins. The one that stays takes the tidier spelling."""
    ids = table.tidy.ids
    twins = _spaced_twins(ids)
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
        ids[first] = ids[code] if ids[code] == tidied(ids[code]) else ids[first]
    return merged


def _spaced_twins(names: list[str]) -> dict[int, int]:
    untidy = {tidy for name in names if (tidy := tidied(name)) != name}
    if not untidy:
        return {}
    first: dict[str, int] = {}
    earliest = {
        code: first.setdefault(tidy, code) for code, name in enumerate(names) if (tidy := tidied(name)) in untidy
    }
    return {code: earlier for code, earlier in earliest.items() if code != earlier}
