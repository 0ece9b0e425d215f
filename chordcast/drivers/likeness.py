"""Which series are alike: those that share an attribute's value, or for a number its quarter of the range."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from chordcast.data.source import Column

_MOST_VALUES = 200
_FEW_NUMBERS = 12
OTHER = -1


@dataclass(frozen=True)
class Likeness:
    """Of one attribute. Only values that several series share are told apart."""

    values: tuple[str, ...] = ()
    cuts: tuple[float, ...] = ()

    @classmethod
    def of(cls, column: Column, texts: Sequence[str | None]) -> Self:
        counts = Counter(text for text in texts if text is not None)
        if column.kind == "number" and len(counts) > max(_FEW_NUMBERS, len(texts) / 3):
            return cls(cuts=tuple(np.quantile([float(text) for text in counts.elements()], (0.25, 0.5, 0.75)).tolist()))
        shared = [
            text for text in sorted(counts, key=lambda text: (-counts[text], text)) if 1 < counts[text] < len(texts)
        ]
        return cls(tuple(sorted(shared[:_MOST_VALUES])))

    def __len__(self) -> int:
        return len(self.cuts) + 1 if self.cuts else len(self.values)

    @cached_property
    def _places(self) -> dict[str | None, int]:
        return {text: place for place, text in enumerate(self.values)}

    def kind(self, text: str | None) -> int:
        if not self.cuts or text is None:
            return self._places.get(text, OTHER)
        try:
            return int(np.searchsorted(self.cuts, float(text)))
        except ValueError:
            return OTHER


def kinds_of(likenesses: Sequence[Likeness], attributes: Sequence[Sequence[str | None]]) -> np.ndarray:
    """(series, attributes)."""
    kinds = [[likeness.kind(text) for likeness, text in zip(likenesses, row, strict=False)] for row in attributes]
    return np.array(kinds, dtype=int).reshape(len(attributes), len(likenesses))
