"""Numbers such as -99.99 that stand for a missing value, though nobody said so."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import FloatArray
from chordcast.data.raw_table import matches

_NINES = np.array([float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 8) for decimals in range(3)])
# Of instruments, of the limits of 16 bits, and of climate models. These count only when far from the rest.
_RARER = np.array([-777, -7777, -888, -8888, -999.25, -32767, -32768, 32767, 65535, 1e20, 9.96921e36])
_CODES = np.concatenate([-_NINES, _NINES[_NINES > 999], _RARER])
_SPELLED = r"^\s*(([-−]99|999)9*|[-−](7777?|8888?)|[-−]?3276[78]|65535)([.,](9*|25)0*)?\s*$|e\+?(20|36)"
_EITHER_PRECISION = np.concatenate([_CODES, _CODES.astype(np.float32)])
_MISSING = (
    r"missing|no ?(?:data|value)|not (?:available|measured|recorded|reported)|fill ?value|fehlwert|fehlend|manquant"
)
_CODE = r"(?<![\w.])(-\d+(?:[.,]\d+)?|9{3,}(?:[.,]9+)?)(?![\w-])"
_DECLARED = re.compile(rf"(?i)(?:{_MISSING})[^\d\n]{{0,60}}?{_CODE}|{_CODE}[^\d\n]{{0,30}}(?:{_MISSING})")


def declared_codes(preamble: str) -> tuple[str, ...]:
    """As in 'Missing: -99.99'."""
    return tuple(dict.fromkeys(found[1] or found[2] for found in _DECLARED.finditer(preamble)))


def may_hold_sentinel(column: pa.Array) -> bool:
    """Quick, since it is asked of every block. A code is a block's least or greatest value."""
    if pa.types.is_dictionary(column.type):
        return bool(matches(column.dictionary, _SPELLED).any())
    return any(end in _EITHER_PRECISION for end in pc.min_max(column).as_py().values() if end is not None)


def find_sentinels(blocks: Iterable[FloatArray]) -> tuple[list[str], list[str]]:
    """The codes that can't be data, and those that only look odd."""
    counts, low, high, others = Counter[float](), np.inf, -np.inf, 0
    for values in blocks:
        is_code = np.isin(values, _EITHER_PRECISION)
        counts.update(_CODES[np.abs(values[is_code][:, None] - _CODES).argmin(axis=1)].tolist())
        rest = values[~is_code & np.isfinite(values)]
        low, high, others = rest.min(initial=low), rest.max(initial=high), others + len(rest)
    sure, odd = list[str](), list[str]()
    for code, count in sorted(counts.items()) if others >= 5 else ():
        is_far = code < low - (high - low) or code > high + 5 * max(high - low, abs(high))
        # One return of 99 among sales is no code.
        is_sure = code < 0 and (is_far or low >= 0) and (count > 1 or code < -99)
        if (is_far and (code > 1e19 or (code < 0 and count > 1))) if code in _RARER else is_sure:
            sure.append(f"{code:.10g}")
        elif is_far:
            odd.append(f"{code:.10g}")
    return sure, odd
