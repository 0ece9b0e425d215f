"""Numbers as people write them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.raw_table import is_numeric, is_text, mask_of, matches

MISSING = (
    r"^(|na|n/a|n\.a\.?|n/d|n\.d\.|k\.a\.|nan|-nan|nat|null|\(null\)|nil|none|missing|<na>|\(blank\)|\\n|\?|\.{1,3}|…|:"
    r"|-{1,3}|#n/a|#na|#nv|#n/d|#null!|#div/0!|#value!|#ref!|#num!"
    r"|#wert!|#¡valor!|#valeur!|n/r|[･・]{3}|no data( reported| available)?|unavailable|unknown"
    r"|not (available|applicable|reported|published|collected|meaningful)\.?"
    r"|suppressed|confidential|withheld|n\.?[dpv]\.?|s/d|\*{1,4}|: ?@?[a-z]{1,3}|[(\[](na|[a-z])[)\]]|[/·])$"
)
_CURRENCY = (
    r"(?:us|a|au|c|ca|nz|hk|r|s|mx)?\$|[€£¥₹₩₽₺₪₫฿₴₦₱￥円元]|zł|kč|kr\.?|fr\.|rs\.?|"
    r"usd|eur|gbp|chf|jpy|cny|cad|aud|nzd|inr|sek|nok|dkk|pln|czk|huf|brl|mxn|zar"
)
_DASHES, _SPACES = "[−–—‒－]", "[\u00a0\u202f\u2009]"
# Statisticians' marks after a number, such as estimated, provisional or revised. Eurostat joins its own in this order.
_FLAGS = "[bcdefnprsuz]|b[depu]|d[epu]|e[pu]|p[eu]|r[ep]|bd[epu]|[bd]ep|[bd]eu|[bd]pu"
FLAG = rf"(\d%?)(?: +(?:{_FLAGS})| ?[(\[](?:{_FLAGS}|[aix]|note \d+)[)\]]| ?[*#†‡ᵖʳᵉ]+|[er])$"
BOUND = r"^(?:[<>]=?|[≤≥]) ?"
_EXPONENT = r"(e[+-]?\d+)?$"
POINT = r"^[+-]?((\d+|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)" + _EXPONENT
COMMA = r"^[+-]?((\d+|[1-9]\d{0,2}([. '’]\d{3})+)(,\d+)?|,\d+)" + _EXPONENT
EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
EXACT = r"^-?\d+\.\d+e0$"  # how column_from_cells marks a real number among text


def means_missing(cell: str) -> bool:
    return bool(re.match(MISSING, re.sub(_DASHES, "-", cell.strip()), re.IGNORECASE))


def looks_like_number(cell: str) -> bool:
    bare = re.sub(_CURRENCY, "", cell, flags=re.IGNORECASE)
    return bool(re.fullmatch(r"[\s(+\-−]*[.,]?\d[\d.,\s'’]*(e[+-]?\d+)?[\s)%\-]*", bare, re.IGNORECASE))


def code_value(code: str) -> float | None:
    """The number that a code for a missing value spells, if it is one."""
    return (
        float(code.replace(",", ".")) if re.fullmatch(r"[+-]?[0-9]+([.,][0-9]*)?(e[+-]?[0-9]+)?", code, re.I) else None
    )


def plain_floats(column: pa.Array) -> pa.Array | None:
    """The column as floats if nothing but a cast is needed."""
    if is_numeric(column) or pa.types.is_boolean(column.type):
        return column.cast(pa.float64(), safe=False)
    try:
        # A cast that fails is slow, so a few cells go first.
        return column.cast(pa.float64()) if is_text(column) and column[:50].cast(pa.float64()) is not None else None
    except pa.ArrowInvalid:
        return None


def cleaned(text: pa.Array) -> pa.Array:
    """Without currency, flags and padding, and with any sign in front."""
    text = pc.utf8_lower(pc.utf8_trim_whitespace(text))
    if not mask_of(pc.match_substring_regex(text, r"[^\d.,]")).any():
        return text
    if matches(text, "[０-９]").any():
        text = pc.utf8_normalize(text, "NFKC")
    for pattern, replacement in (
        (f"{_DASHES}|^[△▲]", "-"),
        (r"(\d)[¹²³⁰⁴-⁹]+$", r"\1"),
        (FLAG, r"\1"),
        (rf"{BOUND}([\d.,])", r"\1"),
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
    text = pc.utf8_rtrim(cleaned(column.drop_null()), "%")
    present = ~matches(text, MISSING)
    readable = matches(text, POINT) | matches(text, COMMA)
    return float(readable[present].mean()) if present.any() else np.nan
