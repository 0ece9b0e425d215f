"""What a column's name says about its job."""

import re
import unicodedata
from collections.abc import Sequence

from chordcast.data.spellings.dates import looks_like_date

# In each, an earlier group outranks a later one.
ID_NAMES = (
    "uniqueid",
    "id itemid seriesid series timeseriesid tsid seriesname sku skuid key",
    "item product productid productcode article material part partnumber partno code ticker symbol artikel produkt "
    "producto produit name store storeid shop location site region country city state customer customerid account "
    "sensor meter station branch warehouse channel department dept category variable entity group filiale",
)
TIME_NAMES = (
    "ds",
    "date timestamp datetime datum fecha data ts",
    "time period month week day quarter year hour t step timestep timeidx yearmonth monat woche tag quartal jahr zeit "
    "periode mois semaine jour annee mes semana dia ano periodo",
)
VALUE_NAMES = (
    "y",
    "value values target sales demand quantity qty units unitssold sold amount revenue volume count orders actual "
    "actuals turnover consumption load usage observation obsvalue wert umsatz menge absatz valeur ventes quantite "
    "valor ventas cantidad",
)
REMARK_NAMES = ("note", "notes", "comment", "comments", "remark", "remarks")
_TOTAL_WORDS = (
    r"(grand |sub-? ?)?totals?|totale|totaal|sum|summe|gesamt(summe|ergebnis)?|insgesamt|somme|合计|合計|итого"
)
TOTAL = rf"^\W*({_TOTAL_WORDS})( (general|général|\d{{4}}|\(.*\)))?\W*$"
MENTIONS_TOTAL = rf"(^|\s)({_TOTAL_WORDS}|average|mean|all)(:|\s|$)"


def simplified(name: str) -> str:
    """'Sales (EUR)' and 'sales' are one name, and so are 'Item ID' and 'item_id'."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name))
    return "".join(char for char in plain.casefold() if char.isalnum())


def rank(name: str, groups: Sequence[str]) -> int | None:
    plain = simplified(name)
    return next((place for place, group in enumerate(groups) if plain in group.split()), None)


def is_known_name(name: str) -> bool:
    return any(rank(name, groups) is not None for groups in (ID_NAMES, TIME_NAMES, VALUE_NAMES))


def is_total(name: str) -> bool:
    return bool(re.match(TOTAL, name, re.IGNORECASE))


def is_unnamed(name: str) -> bool:
    return not name or bool(re.fullmatch(r"Unnamed: \d+", name))


def time_headers(names: Sequence[str]) -> list[int]:
    """The places of the names that are periods, if they are most of a header: dates, or numbers that rise or fall."""
    filled = [place for place, name in enumerate(names) if name.strip() and not is_total(name)]
    probes = filled[len(filled) // 2 :][:20]
    if any(looks_like_date(names[place]) for place in probes):
        dated = [place for place in filled if looks_like_date(names[place])]
        return dated if len(dated) >= 2 and 2 * len(dated) >= len(filled) - 2 else []
    numbered = [place for place in filled if re.fullmatch(r"[0-9]{1,13}(\.[0-9]+)?", names[place].strip())]
    if len(numbered) < 3 or 2 * len(numbered) < len(filled):
        return []
    numbers = [float(names[place]) for place in numbered]
    steps = [later - earlier for earlier, later in zip(numbers, numbers[1:], strict=False)]
    is_even = 2 * sum(abs(step) == 1 for step in steps) > len(steps) or min(numbers) >= 10_000
    return numbered if is_even and (min(steps) > 0 or max(steps) < 0) else []
