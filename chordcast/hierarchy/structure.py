"""What `--hierarchy` says: the key columns, and the levels that they make."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from chordcast.errors import OptionError

TOTAL = "total"
MOST_LEVELS = 64
_EXAMPLE = 'Write it like "state/region*purpose": / nests, and * crosses.'


@dataclass(frozen=True)
class Structure:
    chains: tuple[tuple[str, ...], ...]  # each from its widest key to its narrowest

    @classmethod
    def parse(cls, text: str) -> Self:
        groups = (_unbracketed(group.strip()) for group in text.split("*"))
        found = cls(tuple(tuple(name.strip() for name in group.split("/")) for group in groups))
        if not all(found.keys):
            raise OptionError(f"--hierarchy {text!r} lacks a column's name beside a / or a *. {_EXAMPLE}")
        if repeated := [name for name in found.keys if found.keys.count(name) > 1]:
            raise OptionError(f"--hierarchy names {repeated[0]!r} twice. Name each column once. {_EXAMPLE}")
        if (count := math.prod(len(chain) + 1 for chain in found.chains)) > MOST_LEVELS:
            raise OptionError(f"--hierarchy makes {count:,} levels, and the limit is {MOST_LEVELS}. Cross fewer keys.")
        return found

    def __str__(self) -> str:
        return "*".join(map("/".join, self.chains))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(itertools.chain(*self.chains))

    @cached_property
    def levels(self) -> dict[tuple[bool, ...], str]:
        """Each level's name, by which keys it has. The total comes first, and the bottom last."""
        depths = itertools.product(*(range(len(chain) + 1) for chain in self.chains))
        found = {}
        for depth in sorted(depths, key=lambda depth: (sum(depth), [-each for each in depth])):
            parts = [chain[:each] for chain, each in zip(self.chains, depth, strict=True) if each]
            has = tuple(any(key in part for part in parts) for key in self.keys)
            found[has] = "*".join(map("/".join, parts)) or TOTAL
        return found

    def keys_in(self, attributes: tuple[str | None, ...]) -> tuple[str | None, ...]:
        """The keys are read as the last static columns."""
        return attributes[-len(self.keys) :]

    def level_of(self, keys: Sequence[str | None]) -> str:
        return self.levels[tuple(key is not None for key in keys)]

    def nestings(self) -> list[tuple[int, int]]:
        """The places of each key that holds another, and of that one."""
        pairs = (pair for chain in self.chains for pair in itertools.pairwise(chain))
        return [(self.keys.index(parent), self.keys.index(child)) for parent, child in pairs]

    def narrowest(self, has: Sequence[bool]) -> list[int]:
        """The places of the keys that a level can lose to make a level just above it."""
        holding = {parent for parent, child in self.nestings() if has[child]}
        return [place for place, kept in enumerate(has) if kept and place not in holding]


def _unbracketed(group: str) -> str:
    return group[1:-1] if group.startswith("(") and group.endswith(")") else group
