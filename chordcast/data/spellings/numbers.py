"""Numbers as people write them. The decimal mark is decided once, from every value in the table."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.raw_table import as_text, is_numeric, is_text, mask_of, matches

MISSING = (
    r"^(|na|n/a|n\.a\.?|n/d|n\.d\.|k\.a\.|nan|-nan|nat|null|\(null\)|nil|none|missing|<na>|\(blank\)|\\n|\?|\.{1,3}|…|:"
    r"|-{1,3}|#n/a|#na|#nv|#n/d|#null!|#div/0!|#value!|#ref!|#num!)$"
)
_CURRENCY = (
    r"(?:us|a|au|c|ca|nz|hk|r|s|mx)?\$|[€£¥₹₩₽₺₪₫฿₴₦₱￥円元]|zł|kč|kr\.?|fr\.|rs\.?|"
    r"usd|eur|gbp|chf|jpy|cny|cad|aud|nzd|inr|sek|nok|dkk|pln|czk|huf|brl|mxn|zar"
)
_DASHES, _SPACES = "[−–—‒－]", "[\u00a0\u202f\u2009]"
_EXPONENT = r"(e[+-]?\d+)?$"
_POINT = r"^[+-]?((\d+|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)" + _EXPONENT
_COMMA = r"^[+-]?((\d+|[1-9]\d{0,2}([. '’]\d{3})+)(,\d+)?|,\d+)" + _EXPONENT
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_EXACT = r"^-?\d+\.\d+e0$"  # how column_from_cells marks a real number among text
# So many values with exactly three digits after the mark, beside some with no mark, can't be decimals by chance.
_ENOUGH_GROUPS = 40


def means_missing(cell: str) -> bool:
    return bool(re.match(MISSING, re.sub(_DASHES, "-", cell.strip()), re.IGNORECASE))


def looks_like_number(cell: str) -> bool:
    bare = re.sub(_CURRENCY, "", cell, flags=re.IGNORECASE)
    return bool(re.fullmatch(r"[\s(+\-−]*[.,]?\d[\d.,\s'’]*(e[+-]?\d+)?[\s)%\-]*", bare, re.IGNORECASE))


def plain_floats(column: pa.Array) -> pa.Array | None:
    """The column as floats if nothing but a cast is needed."""
    if is_numeric(column) or pa.types.is_boolean(column.type):
        return column.cast(pa.float64(), safe=False)
    try:
        # A cast that fails is slow, so a few cells go first.
        return column.cast(pa.float64()) if is_text(column) and column[:50].cast(pa.float64()) is not None else None
    except pa.ArrowInvalid:
        return None


class NumberReader:
    """`observe` every block, `decide`, and then `parse` the blocks that stayed text."""

    def __init__(self, decimal: str | None, points_may_group: bool) -> None:
        self.decimal = decimal
        self.saw_percent = False
        self._points_may_group = points_may_group
        self._seen: Counter[str] = Counter()

    def expect_points_to_group(self, expected: bool) -> None:
        self._points_may_group = self._points_may_group or expected

    def notes(self) -> list[str]:
        notes = ["Numbers are read with a decimal comma."] if self.decimal == "comma" else []
        if self.decimal == "point" and self._seen[","]:
            notes.append("Commas in numbers are read as thousands separators. --decimal comma overrides this.")
        return notes + ["Percentages are read as fractions: 5% is 0.05."] * self.saw_percent

    def observe(self, column: pa.Array) -> pa.Array:
        """Floats if the block can be read only one way, else its text."""
        floats = plain_floats(column)
        if floats is not None and not is_text(column):
            return floats
        if floats is not None and self._is_settled(column):
            return floats
        encoded = as_text(column).dictionary_encode()
        self._count(_cleaned(encoded.dictionary))
        return encoded

    def _is_settled(self, text: pa.Array) -> bool:
        pointed = text.filter(pc.match_substring(text, "."))
        if len(pointed) == 0:
            self._seen["bare"] += int(matches(text[:1000], r"[1-9]").sum())
            return True
        if self.decimal == "comma" or matches(pointed[:1000], _EITHER).all():
            return False
        self._seen["point"] += len(pointed)
        return True

    def _count(self, text: pa.Array) -> None:
        text = pc.utf8_rtrim(text, "%")
        point, comma, either = matches(text, _POINT), matches(text, _COMMA), matches(text, _EITHER)
        self._seen["point"] += int((point & ~comma & ~matches(text, _EXACT)).sum())
        self._seen["comma"] += int((comma & ~point).sum())
        self._seen["bare"] += int(matches(text, r"^[+-]?[1-9]\d*$").sum())
        self._seen["long"] += int(matches(text, r"^[+-]?[1-9]\d{3,}$").sum())
        self._seen["padded"] += int((either & matches(text, "0$")).sum())
        for mark in ".,":
            self._seen[mark] += int((either & matches(text, f"[{mark}]")).sum())

    def decide(self) -> None:
        """Leaves `decimal` as None if values such as 1,234 could be read either way."""
        seen = self._seen
        if self.decimal:
            return
        if seen["point"] or seen["comma"]:
            self.decimal = "point" if seen["point"] >= seen["comma"] else "comma"
        elif not seen[","] and not (seen["."] and self._points_may_group):
            self.decimal = "point"
        elif not (seen["."] and seen[","]) and self._marks_are_groups():
            self.decimal = "point" if seen[","] else "comma"

    def _marks_are_groups(self) -> bool:
        """Whoever writes 987 without decimals would write 1,230 as 1,23 if the comma were a decimal mark."""
        seen = self._seen
        return bool(seen["bare"] and not seen["long"] and (seen["padded"] or seen["."] + seen[","] >= _ENOUGH_GROUPS))

    def parse(self, text: pa.Array) -> tuple[FloatArray, BoolArray]:
        """The values, NaN where missing, and which cells can't be read."""
        text = _cleaned(text)
        missing, percent = matches(text, MISSING), matches(text, r"\d%$")
        self.saw_percent = self.saw_percent or bool(percent.any())
        text = pc.utf8_rtrim(text, "%")
        if self.decimal == "comma":
            readable = matches(text, _COMMA)
            digits = pc.replace_substring(pc.replace_substring_regex(text, "[. '’]", ""), ",", ".")
            exact = matches(text, _EXACT)
            digits, readable = pc.if_else(exact, text, digits), readable | exact
        else:
            readable = matches(text, _POINT) & (bool(self.decimal) | ~matches(text, _EITHER))
            digits = pc.replace_substring_regex(text, "[, '’]", "")
        digits = pc.if_else(percent & ~matches(digits, "e"), pc.binary_join_element_wise(digits, "e-2", ""), digits)
        values = pc.if_else(readable, digits, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
        return values, ~readable & ~missing

    def explain(self, cell: str) -> tuple[str, str]:
        """Why a cell was refused, and the remedy."""
        text = pc.utf8_rtrim(_cleaned(pa.array([cell])), "%")
        if matches(text, r"^[+-]?(inf(inity)?|∞|\d+(\.\d*)?e\+?\d{3,})$")[0]:
            return "is infinite", "Correct it, or leave the cell empty to have it filled in."
        if self.decimal is None and matches(text, _EITHER)[0]:
            bare = text[0].as_py()
            point, comma = bare.replace(",", ""), bare.replace(".", "").replace(",", ".")
            remedy = f"Give --decimal point if it means {point}, or --decimal comma if it means {comma}."
            return "is ambiguous, and no other value shows which mark is the decimal one", remedy
        if matches(text, _POINT)[0] or matches(text, _COMMA)[0]:
            remedy = "Write every number the same way, or give --decimal point or --decimal comma."
            return f"doesn't fit the decimal {self.decimal} that the column is read with", remedy
        return "is not a number", "Correct it or leave the cell empty, or choose another column with --value-col."


def _cleaned(text: pa.Array) -> pa.Array:
    """Without currency and padding, and with any sign in front."""
    text = pc.utf8_lower(pc.utf8_trim_whitespace(text))
    if not mask_of(pc.match_substring_regex(text, r"[^\d.,]")).any():
        return text
    for pattern, replacement in (
        (_DASHES, "-"),
        (_SPACES, " "),
        (r"^'|^=\"(.*)\"$", r"\1"),
        (rf"^(?:{_CURRENCY}) *-$|^- *(?:{_CURRENCY})$", "0"),  # the accounting format's zero
        (rf"^([(+-]?) *(?:{_CURRENCY}) *([\d(+.,-])", r"\1\2"),
        (rf"([\d)-]) *(?:{_CURRENCY})(\)?)$", r"\1\2"),
        (r"(\d)[.,]-$", r"\1"),
        (r"^\( *([\d.,][^()]*?) *\)$|^([\d.,][\d., ']*\d|\d) ?-$", r"-\1\2"),
        (r"^([+-]) +", r"\1"),
        (r" +%$", "%"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def numeric_share(column: pa.Array) -> float:
    """Of the cells that aren't missing, how many read as numbers. NaN if there are none."""
    text = pc.utf8_rtrim(_cleaned(column.drop_null()), "%")
    present = ~matches(text, MISSING)
    readable = matches(text, _POINT) | matches(text, _COMMA)
    return float(readable[present].mean()) if present.any() else np.nan
