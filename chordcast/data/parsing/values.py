"""A column of numbers. Its decimal mark is decided once, from every value in it."""

import shlex
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.faults import counted
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.sentinels import declared_codes
from chordcast.data.raw_table import as_text, is_text, mask_of, matches
from chordcast.data.spellings.numbers import (
    BOUND,
    COMMA,
    EITHER,
    EXACT,
    FLAG,
    MISSING,
    POINT,
    cleaned,
    code_value,
    plain_floats,
)

# So many values with exactly three digits after the mark, beside some with no mark, can't be decimals by chance.
_ENOUGH_GROUPS = 40
_MARK_NOTES = {
    FLAG: "Flags after numbers, as in {}, were left out.",
    BOUND: "A bound such as {} is read as half of it if the value is below it, and as itself if above.",
}


class NumberReader:
    """`observe` every block, `decide`, and then `read` what `observe` returned."""

    def __init__(self, options: ReadOptions, points_may_group: bool, preamble: str = "") -> None:
        self.decimal = self._given = options.decimal
        self.may_guess_codes = options.na_values is None
        self._codes = [code for code in options.na_values or declared_codes(preamble) if code != "none"]
        self._coded = Counter[str]()
        self._examples: dict[str, str] = {}
        self.saw_percent = False
        self._points_may_group = points_may_group
        self._seen: Counter[str] = Counter()

    def expect_points_to_group(self, expected: bool) -> None:
        self._points_may_group = self._points_may_group or expected

    def notes(self) -> list[str]:
        notes = ["Numbers are read with a decimal comma."] if self.decimal == "comma" else []
        if self.decimal == "point" and self._seen[","]:
            notes.append("Commas in numbers are read as thousands separators. --decimal comma overrides this.")
        notes += [
            f"Read {counted(count, 'cell')} of {code!r} as missing." for code, count in self._coded.items() if count
        ]
        notes += [_MARK_NOTES[mark].format(repr(cell.strip())) for mark, cell in sorted(self._examples.items())]
        return notes + ["Percentages are read as fractions: 5% is 0.05."] * self.saw_percent

    @property
    def shown_decimal(self) -> str | None:
        """The mark, if it was given or some value left no doubt of it."""
        seen = self._seen
        if seen["point"] or seen["comma"]:
            return self.decimal or ("point" if seen["point"] >= seen["comma"] else "comma")
        return self._given

    def add_codes(self, codes: list[str]) -> None:
        self._codes += codes

    def without_codes(self, column: pa.Array) -> pa.Array:
        """Null where a cell is one of --na-values."""
        for code in self._codes:
            value = code_value(code)
            if is_text(column):
                found = mask_of(pc.equal(pc.utf8_lower(pc.utf8_trim_whitespace(column)), code.lower()))
            elif value is not None:
                # Single precision can't hold -99.99 exactly.
                found = np.isin(
                    column.to_numpy(zero_copy_only=False), (value, float(np.float32(np.clip(value, -3e38, 3e38))))
                )
            else:
                continue
            self._coded[code] += int(found.sum())
            column = pc.if_else(found, None, column) if found.any() else column
        return column

    def observe(self, column: pa.Array) -> pa.Array:
        """Floats if the block can be read only one way, else its text."""
        column = self.without_codes(column)
        floats = plain_floats(column)
        if floats is not None and not is_text(column):
            return floats
        if floats is not None and self._is_settled(column):
            return floats
        encoded = as_text(column).dictionary_encode()
        self._count(cleaned(encoded.dictionary))
        return encoded

    def _is_settled(self, text: pa.Array) -> bool:
        pointed = text.filter(pc.match_substring(text, "."))
        if len(pointed) == 0:
            self._seen["bare"] += int(matches(text[:1000], r"[1-9]").sum())
            return True
        if self.decimal == "comma" or matches(pointed[:1000], EITHER).all():
            return False
        self._seen["point"] += len(pointed)
        return True

    def _count(self, text: pa.Array) -> None:
        text = pc.utf8_rtrim(text, "%")
        point, comma, either = matches(text, POINT), matches(text, COMMA), matches(text, EITHER)
        self._seen["point"] += int((point & ~comma & ~matches(text, EXACT)).sum())
        self._seen["comma"] += int((comma & ~point).sum())
        self._seen["bare"] += int(matches(text, r"^[+-]?[1-9]\d*$").sum())
        self._seen["long"] += int(matches(text, r"^[+-]?[1-9]\d{3,}$").sum())
        self._seen["padded"] += int((either & matches(text, "0$")).sum())
        for mark in ".,":
            self._seen[mark] += int((either & matches(text, f"[{mark}]")).sum())

    def decide(self, elsewhere: str | None = None) -> None:
        """Leaves `decimal` as None if values such as 1,234 could be read either way, and no mark shows `elsewhere`."""
        seen = self._seen
        if self.shown_decimal or elsewhere:
            self.decimal = self.shown_decimal or elsewhere
        elif not seen[","] and not (seen["."] and self._points_may_group):
            self.decimal = "point"
        elif not (seen["."] and seen[","]) and self._marks_are_groups():
            self.decimal = "point" if seen[","] else "comma"

    def _marks_are_groups(self) -> bool:
        """Whoever writes 987 without decimals would write 1,230 as 1,23 if the comma were a decimal mark."""
        seen = self._seen
        return bool(seen["bare"] and not seen["long"] and (seen["padded"] or seen["."] + seen[","] >= _ENOUGH_GROUPS))

    def read(self, column: pa.Array, counts: bool = True) -> tuple[FloatArray, BoolArray]:
        """The values, NaN where missing, and which cells can't be read. A look ahead isn't one that `counts`."""
        if pa.types.is_dictionary(column.type):
            distinct, refused = self._parse(column.dictionary)
            indices = column.indices.fill_null(len(distinct)).to_numpy()
            values, bad = np.append(distinct, np.nan)[indices], np.append(refused, False)[indices]
        else:
            values, bad = column.to_numpy(zero_copy_only=False), np.zeros(len(column), dtype=bool)
        if self._codes and counts:  # -99.990 is the code -99.99 too
            values = self.without_codes(pa.array(values)).to_numpy(zero_copy_only=False)
        return values + 0.0, bad | np.isinf(values)  # adding 0 keeps (0) from being -0.0

    def _parse(self, text: pa.Array) -> tuple[FloatArray, BoolArray]:
        if self.decimal == "point" and (floats := plain_floats(text)) is not None:
            return floats.to_numpy(zero_copy_only=False), np.zeros(len(text), dtype=bool)
        is_below = matches(text, r"^\s*[<≤]")
        for mark in _MARK_NOTES.keys() - self._examples.keys():
            if (marked := matches(pc.utf8_trim_whitespace(text), mark) & matches(text, r"\d")).any():
                self._examples[mark] = text[int(np.argmax(marked))].as_py()
        text, is_lettered = cleaned(text), matches(pc.utf8_trim_whitespace(text), r"\d ?[(\[]?[bcdfnsuz][)\]]?$")
        missing, percent = matches(text, MISSING), matches(text, r"\d%$")
        self.saw_percent = self.saw_percent or bool(percent.any())
        text = pc.utf8_rtrim(text, "%")
        if self.decimal == "comma":
            readable = matches(text, COMMA)
            digits = pc.replace_substring(pc.replace_substring_regex(text, "[. '’]", ""), ",", ".")
            exact = matches(text, EXACT)
            digits, readable = pc.if_else(exact, text, digits), readable | exact
        else:
            readable = matches(text, POINT) & (bool(self.decimal) | ~matches(text, EITHER))
            digits = pc.replace_substring_regex(text, "[, '’]", "")
        digits = pc.if_else(percent & ~matches(digits, "e"), pc.binary_join_element_wise(digits, "e-2", ""), digits)
        values = pc.if_else(readable, digits, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
        if len(sizes := np.abs(values[~is_lettered & (np.nan_to_num(values) != 0)])):
            # Such a letter is a unit too, as b is of billions, so a flagged number must be of the others' size.
            is_odd = (values != 0) & ((np.abs(values) < sizes.min() / 10) | (np.abs(values) > 10 * sizes.max()))
            readable = readable & ~(is_lettered & is_odd)
        return np.where(is_below, values / 2, values), ~readable & ~missing

    def explain(self, cell: str, otherwise: str = ", or choose another column with --value-col") -> tuple[str, str]:
        """Why a cell was refused, and the remedy."""
        text = pc.utf8_rtrim(cleaned(pa.array([cell])), "%")
        if matches(text, r"^[+-]?(inf(inity)?|∞|\d+(\.\d*)?e\+?\d{3,})$")[0]:
            return "is infinite", "Correct it, or leave the cell empty to have it filled in."
        if self.decimal is None and matches(text, EITHER)[0]:
            bare = text[0].as_py()
            point, comma = bare.replace(",", ""), bare.replace(".", "").replace(",", ".")
            remedy = f"Give --decimal point if it means {point}, or --decimal comma if it means {comma}."
            return "is ambiguous, and no other value shows which mark is the decimal one", remedy
        if not matches(text, COMMA if self.decimal == "comma" else POINT)[0] and matches(text, f"{POINT}|{COMMA}")[0]:
            remedy = (
                f"Write every number the same way, or give --decimal {'point' if self.decimal == 'comma' else 'comma'}."
            )
            return f"doesn't fit the decimal {self.decimal} that the column is read with", remedy
        codes = [*self._codes * (not self.may_guess_codes), cell.strip()]
        code = shlex.quote(";".join([*codes, ""]) if "," in "".join(codes) else ",".join(codes))
        if len(cell) <= 40 and matches(text, r"^\D{0,8}\d[\d.,]*( .+|\D*)$")[0]:
            return "is not a number", f"Take out its unit or mark, so that only the number is left{otherwise}."
        if len(cell) > 40:
            return "is not a number", f"Correct it{otherwise}."
        return (
            "is not a number",
            f"Correct it, or give --na-values={code} if it means missing{otherwise}.",
        )
