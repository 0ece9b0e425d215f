"""Whether the input's series are the bottom of the hierarchy that was named."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.faults import counted, listed
from chordcast.errors import DataError
from chordcast.hierarchy.census import Census
from chordcast.hierarchy.structure import Structure
from chordcast.hierarchy.tree import Tree

Keys: TypeAlias = tuple[str | None, ...]

_SURELY_A_TOTAL = re.compile(r"\W*((grand|sub)[ -]?)?totals?\W*", re.IGNORECASE)
_MAYBE_A_TOTAL = re.compile(
    r"\W*(all|overall|sum|gesamt|insgesamt|summe|all .+|total .+|.+ total)\W*|\*", re.IGNORECASE
)
_ROUNDING, _EXACT = 0.01, 1e-4  # how nearly a row must equal a sum, with and without a name that says so
_FEWEST_SALES = 12


def named_totals(structure: Structure, keys: Sequence[Keys], census: Census) -> BoolArray:
    """The series whose keys are blank or say "total", and whose values are the sum of the others that they cover."""
    words = {key for row in keys for key in row}
    sure = {key for key in words if key is None or _SURELY_A_TOTAL.fullmatch(key)}
    suspect = sure | {key for key in words if key and _MAYBE_A_TOTAL.fullmatch(key)}
    by_pattern: dict[tuple[bool, ...], list[int]] = defaultdict(list)
    for index, row in enumerate(keys):
        by_pattern[tuple(key not in suspect for key in row)].append(index)
    plain, found = by_pattern.pop((True,) * len(structure.keys), []), np.zeros(len(keys), dtype=bool)
    for has, indices in by_pattern.items():
        sums: dict[Keys, FloatArray] = defaultdict(lambda: np.zeros(census.sketches.shape[1]))
        for index in plain:
            sums[only(keys[index], has)] += census.sketches[index]
        for index in indices:
            covered = sums.get(only(keys[index], has))
            found[index] = covered is not None and _are_equal(census.sketches[index], covered, _ROUNDING)
            if not found[index] and sure & set(keys[index]):
                raise _unclear(structure, census.ids[index], keys[index], sure)
    return found


def only(keys: Keys, has: Sequence[bool]) -> Keys:
    return tuple(key if kept else None for key, kept in zip(keys, has, strict=True))


def _are_equal(first: FloatArray, second: FloatArray, tolerance: float) -> BoolArray:
    equal: BoolArray = np.linalg.norm(first - second, axis=-1) <= tolerance * np.linalg.norm(second, axis=-1)
    return equal


def _unclear(structure: Structure, series_id: str, keys: Keys, sure: set[str | None]) -> DataError:
    column, key = next((column, key) for column, key in zip(structure.keys, keys, strict=True) if key in sure)
    if key is None:
        return DataError(
            f"The series {series_id!r} has no {column}, so its place in the hierarchy is unknown. Fill it in, with a "
            "name such as 'other' if need be. If its rows are totals, remove them: totals are made for you."
        )
    return DataError(
        f"The series {series_id!r} has {key!r} as its {column}, but isn't the sum of the others. If its rows are "
        "totals, remove them: totals are made for you. If not, give it another name."
    )


def check_nesting(structure: Structure, keys: Sequence[Keys]) -> None:
    for parent, child in structure.nestings():
        parents: dict[str | None, set[str]] = defaultdict(set)
        for row in keys:
            parents[row[child]].add(str(row[parent]))
        if torn := [name for name, own in parents.items() if len(own) > 1]:
            above, below = structure.keys[parent], structure.keys[child]
            crossed = (re.sub(rf"/(?={re.escape(below)}(/|$))", "*", "/".join(chain)) for chain in structure.chains)
            others = f" So do {len(torn) - 1:,} more." if torn[1:] else ""
            raise DataError(
                f"The {below} {torn[0]!r} lies under more than one {above}: {listed(sorted(parents[torn[0]]), 4)}."
                f"{others} Correct the {above}, or give different ones different names. If each {above} has the same "
                f'ones, cross them: --hierarchy "{"*".join(crossed)}".'
            )


def check_calendar(census: Census) -> None:
    """Series of no points are new, and may start later."""
    old = np.flatnonzero(census.lengths)
    if len(odd := old[census.phases[old] != census.phases[old[0]]]):
        raise DataError(
            f"The series {census.ids[old[0]]!r} and {census.ids[odd[0]]!r} are dated on different days or times, so "
            "they can't be added up. Date them alike, or gather them into one calendar with --freq and --aggregate sum."
        )
    if len(odd := old[census.firsts[old] != census.firsts[old].max()]):
        raise DataError(
            f"A hierarchy is forecast for one span of periods, but the future rows of {counted(len(odd), 'series')} "
            f"({listed([census.ids[index] for index in odd], 4)}) start earlier than the others'. Give every series "
            "rows for the same periods, or give --origin."
        )


def check_for_hidden_totals(structure: Structure, tree: Tree, census: Census, ids: Sequence[str]) -> None:
    """A total under an ordinary name, such as a country among its states, equals the sum of its siblings."""
    sketches, sales = tree.summed(census.sketches[tree.order]), tree.summed(census.sales[tree.order] * 1.0)
    rows: dict[tuple[bool, ...], IntArray] = dict(
        zip(structure.levels, [*tree.totals_of, np.arange(tree.total_count, len(tree))], strict=True)
    )
    for has, own in rows.items():
        for place in structure.narrowest(has):
            children, first = np.unique(own, return_index=True)
            parents = rows[(*has[:place], False, *has[place + 1 :])][first]
            selling = np.bincount(parents, sales[children] >= _FEWEST_SALES)[parents]
            is_sum = _are_equal(sketches[children], sketches[parents] - sketches[children], _EXACT)
            if len(found := children[is_sum & (selling > 2) & (sales[children] >= _FEWEST_SALES)]):
                raise DataError(
                    f"The values of {ids[tree.positions[found[0]]]!r} are the sum of the other series beside it in "
                    f"{structure.keys[place]}, so every total would count them twice. Remove its rows: totals are "
                    "made for you."
                )
