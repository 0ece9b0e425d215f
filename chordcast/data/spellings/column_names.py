"""What a column's name says about its job."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache

from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.plain_times import plain_time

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
    "periode mois semaine jour annee mes semana dia ano periodo timeperiod refdate nthhour nthday nthweek nthmonth "
    "日期 日付 年月 年月日 时间 時間 日時 날짜 일자",
)
VALUE_NAMES = (
    "y",
    "value values target sales demand quantity qty units unitssold sold amount revenue volume count orders actual "
    "actuals turnover consumption load usage observation obsvalue wert umsatz menge absatz valeur ventes quantite "
    "valor ventas cantidad",
)
_PRICE_FIELDS = {
    "open": "open(ing)?|eröffnung|erster|ouverture|apertura|abertura|otwarcie|开盘价?|始値|시가",
    "high": "high(est)?|hoch|haut|máxim[oa]|最高价?|高値|고가",
    "low": "low(est)?|tief|bas|mínim[oa]|最低价?|安値|저가",
    "close": "(?<!prev )(?<!previous )(adj)?clos(e|ing)|schluss(kurs)?|clôture|cierre|fechamento|zamkni[eę]cie|"
    "收盘价?|終値|종가",
    "price": "price|last|settle|zuletzt|dernier|último",
    "volume": "vol(ume|umen)?|成交量|出来高|거래량",
}
REMARK_NAMES = ("note", "notes", "comment", "comments", "remark", "remarks")
COUNTER = r"(?i)^\s*([dtvpfxwm]|period|week|month|day|step)[ _]?(\d+)\s*$"
_TOTAL_WORDS = r"(grand |sub-? ?)?totals?|totale|totaal|sum|summe|gesamt(summe|ergebnis)?|insgesamt|somme|"
_TOTAL_WORDS += "合计|合計|小计|小計|总计|総計|합계|소계|итого"
TOTAL = rf"^\W*({_TOTAL_WORDS})( (general|général|\d{{4}}|\(.*\)))?\W*$"
SUBTOTAL = rf"\S[\s/:-]+({_TOTAL_WORDS})\W*$|^\W*({_TOTAL_WORDS})[\s:-]+\S"  # North Total, or Total North
_IS_TOTAL = re.compile(TOTAL, re.IGNORECASE)
MENTIONS_TOTAL = rf"(^|\s)({_TOTAL_WORDS}|average|mean|all)(:|\s|$)"


@lru_cache(maxsize=1 << 12)
def simplified(name: str) -> str:
    """'Sales (EUR)' and 'sales' are one name, and so are 'Item ID' and 'item_id'."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", name[:200]))
    return "".join(char for char in plain.casefold() if char.isalnum())


def rank(name: str, groups: tuple[str, ...]) -> int | None:
    return _ranks(groups).get(simplified(name))


@cache
def _ranks(groups: tuple[str, ...]) -> dict[str, int]:
    return {simplified(word): place for place, group in reversed(list(enumerate(groups))) for word in group.split()}


def is_known_name(name: str) -> bool:
    return any(rank(name, groups) is not None for groups in (ID_NAMES, TIME_NAMES, VALUE_NAMES))


def is_total(name: str) -> bool:
    return bool(_IS_TOTAL.match(name[:200]))


def is_subtotal(name: str) -> bool:
    return bool(re.search(SUBTOTAL, name[:200], re.IGNORECASE))


def price_fields(names: Sequence[str]) -> dict[str, list[int]]:
    """The places of the headings that a market's table would have, from open to volume."""
    names = [re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:60]).lower() for name in names[:600]]
    return {
        field: [at for at, name in enumerate(names) if re.search(rf"^{field[0]}$|(^|[\W_])({words})($|[\W_])", name)]
        for field, words in _PRICE_FIELDS.items()
    }


def is_summary(name: str) -> bool:
    """A heading among periods that sums or compares them."""
    return bool(
        re.search(
            rf"(?i){_TOTAL_WORDS}|ytd|fy|avg|average|mean|annual|\bann\b|change|growth|%|\bvs\b|^[qh][1-4]$", name[:200]
        )
    )


def is_unnamed(name: str) -> bool:
    return not name or bool(re.fullmatch(r"Unnamed: \d+(_level_\d)?", name))


def time_headers(names: Sequence[str]) -> list[int]:
    """The places of the names that are periods, if they are most of a header: dates, or numbers that rise or fall."""
    return list(_time_headers(tuple(names)))


@lru_cache(maxsize=4)
def _time_headers(names: tuple[str, ...]) -> list[int]:
    filled = [place for place, name in enumerate(names) if name.strip() and not is_total(name)]
    probes = [names[place] for place in filled[len(filled) // 2 :][:20]]
    if any(map(looks_like_date, probes)):
        dated = [place for place in filled if looks_like_date(names[place])]
        return dated if len(dated) >= 2 and 2 * len(dated) >= len(filled) - 2 else []
    names = tuple(plain_time(name).strip() for name in names)
    numbered = [place for place in filled if re.fullmatch(r"[0-9]{1,13}(\.[0-9]+)?", names[place])]
    are_years = all(re.fullmatch("(19|20)[0-9]{2}", names[place]) for place in numbered)
    if len(numbered) < 3 - are_years or 2 * len(numbered) < len(filled):
        return []
    numbers = [float(names[place]) for place in numbered]
    steps = [later - earlier for earlier, later in zip(numbers, numbers[1:], strict=False)]
    if len(steps) == 1:
        return numbered * (abs(steps[0]) == 1 and numbered[0] > 0)
    is_even = 2 * sum(abs(step) == 1 for step in steps) > len(steps) or min(numbers) >= 10_000
    is_even = is_even or (
        min(numbers) >= 1800 and max(numbers) <= 2100 and (len(set(steps)) == 1 or max(map(abs, steps)) <= 1)
    )
    return numbered if is_even and (min(steps) > 0 or max(steps) < 0) else []


def counter_headers(names: Sequence[str]) -> list[int]:
    """The places of headings such as d_1, d_2, d_3, if there are at least four in a row."""
    found = {place: match for place, name in enumerate(names) if (match := re.match(COUNTER, name[:40]))}
    prefix = Counter(match[1] for match in found.values()).most_common(1)
    numbers = {place: int(match[2]) for place, match in found.items() if match[1] == prefix[0][0]}
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers.values())}
    return list(numbers) if len(numbers) >= 4 and 2 * len(numbers) >= len(names) and steps == {1} else []
