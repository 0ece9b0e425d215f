"""A time's text without what surrounds it: footnote marks, the end of a range, and East Asian words and digits."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.raw_table import matches

LONGEST_TIME = 90
_ERAS = {
    "令和": 2018,
    "平成": 1988,
    "昭和": 1925,
    "大正": 1911,
    "民国": 1911,
    "民國": 1911,
    "r": 2018,
    "h": 1988,
    "s": 1925,
}
_NUMERALS = {word: str(number) for number, word in enumerate([*"一二三四五六七八九十", "十一", "十二"], start=1)}
_DIGITS = str.maketrans("〇一二三四五六七八九", "0123456789")
_OFFSETS = {"est": "-05", "edt": "-04", "pst": "-08", "pdt": "-07", "cet": "+01", "cest": "+02", "jst": "+09"}
_FULL_DAY = r"\d{1,4}[-./]\d\d?[-./]\d{1,4}"
_NOTES = r"[月火水木金土日월화수목금토일]|"
_NOTES += r"yr\d{4}\w*|\d{4}[mq]\d\d?|[a-z]|(?:prel|prov|est|rev|final|actual|vorl)[^\])]*|utc|gmt|ces?t"


def _era_year(match: re.Match[str]) -> str:
    return str(_ERAS[match[1]] + (1 if match[2] == "元" else int(match[2])))


def _months_in_a_row(match: re.Match[str]) -> str:
    first, last = int(match[1]), int(match[2])
    return f" q{last // 3}" if last % 3 == 0 and first == last - 2 else f" m{first}"


def _east_asian_clock(match: re.Match[str]) -> str:
    half = "" if not match[1] else " am" if match[1] in ("午前", "上午", "오전") else " pm"
    return f" {match[2]}:{int(match[3] or 0):02}:{int(match[4] or 0):02}{half}"


# Applied in order. A new way to dress a time is one more line.
_REWRITES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (rf"(?<=\S) ?(?:[\[(](?:{_NOTES})[\])]|[*†‡]+(?=$))", ""),
    (r"(?<=\d{4}) ?[pre]$", ""),
    (rf"^({_FULL_DAY}(?:[ t]\d\d?:\d\d\S*)?)(?: - | ?[–—~] ?| to | bis |\.\.|/(?=\d{{4}}-)){_FULL_DAY}.*", r"\1"),
    (rf"^({_FULL_DAY} \d\d?:\d\d(?::\d\d)?)(?: - | ?[–—~] ?| to )\d\d?:\d\d.*", r"\1"),
    (r"^(\d\d?/\d\d?/\d{2,4})-\d\d?/\d\d?/\d{2,4}$", r"\1"),
    (r"(?<=\d{4}):(?=\d\d:\d\d:)", " "),  # SAS's 01nov2019:00:00:00
    (rf"(?<=[\dm]) ({'|'.join(_OFFSETS)})$", lambda match: f" {_OFFSETS[match[1]]}:00"),
    (r"^(?:ye|year end(?:ing|ed)?|year to) (?=[a-z]{3})", ""),
    (r"^(mar|jun|sep|dec)[a-z]* (?:qtr|quarter)(?= \d{4}$)", r"\1"),
    (r"^(?:y|year) ?(\d\d?)\W*(?=[mqwp])", lambda match: f"{2000 + int(match[1])} "),
    (r"^([1-4][qh])(?=fy)", r"\1 "),
    (r"^([1-4])(?:e|eme|ème|o) (?=trimestre)", r"\1 "),
    (r"^(\d{4})(?:[. ]([1-4])/4|\(([1-4])\))$", r"\1-\2\3"),
    (r"^(\d{4})mm(?=\d\d$)", r"\1m"),
    (r"^(\d{4})m(\d\d)d(?=\d\d$)", r"\1-\2-"),
    (r"^(\d{4}-\d\d)-d([123])$", lambda match: f"{match[1]}-{10 * int(match[2]) - 9}"),
    (r"^[〇一二三四五六七八九]{4}(?=年)", lambda match: match[0].translate(_DIGITS)),
    (r"^(1[0-4]\d)(?=年)", lambda match: str(_ERAS["民國"] + int(match[1]))),
    (r"^x(?=\d+\.\d+\.\d+$)", ""),  # as R names a column
    (r"^(令和|平成|昭和|大正|民国|民國) ?(元|[0-9]{1,3})", _era_year),
    (r"^([rhs])(元|[0-9]{1,2})(?=年|\.\d\d?\.\d)", _era_year),
    (r"^(\d\d)(?=[年년])", lambda match: ("20" if match[1] < "50" else "19") + match[1]),
    (r"(?:星期|周)[一二三四五六日天]|[月火水木金土日]曜日?|[월화수목금토일]요일", ""),
    (r"(十[一二]?|[一二三四五六七八九])(?=月|季|四半期)", lambda match: _NUMERALS[match[1]]),
    (
        r"(午前|午後|上午|下午|오전|오후)? ?([0-9]{1,2})[時时点시:] ?"
        r"(?:([0-9]{1,2})[分분:]?)? ?(?:([0-9]{1,2})[秒초]?)?$(?<![a-z])",
        lambda match: _east_asian_clock(match) if not match[0].isascii() else match[0],
    ),
    (r"(?:第|제)? ?(\d)(?:/4)? ?(?:季度?|四半期|사?분기)", r" q\1"),
    (r"([0-9]{1,2})月?[-~〜]([0-9]{1,2})月期?", _months_in_a_row),
    (r"上半?[年期]|상반기", " h1"),
    (r"下半?[年期]|하반기", " h2"),
    (r"(?:第|제)? ?(\d\d?) ?(?:周|週|주차?)", r" w\1"),
    (r"([上中下])旬", lambda match: {"上": "1日", "中": "11日", "下": "21日"}[match[1]]),
    (r"[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일号]?", r"-\1-\2 "),
    (r"(?<=[年년度]) ?(\d\d?) ?[月월][份期]?", r" m\1"),
    (r"年度?|년도?", " "),
)
_COMPILED = tuple((re.compile(pattern), replacement) for pattern, replacement in _REWRITES)
_DRESSED = r"[^\x00-\x7f]|[\[(*~]| - | to | bis |\.\.|\d/\d{4}-|\d{4} ?[pre]\s*$|^\s*x\d"
_DRESSED += r"|/\d+-\d+/|\d{4}:\d\d:|[sde]t$|^y|[a-z] q[ut]|[qh]fy| trim|\d/4$|\dmm\d|\d-?d\d"
_IS_DRESSED = re.compile(_DRESSED, re.IGNORECASE)


@lru_cache(maxsize=1 << 12)
def _undressed(cell: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]+[)⁾]?", "", cell))
    text = " ".join(text.lower().split())
    for pattern, replacement in _COMPILED:
        text = pattern.sub(replacement, text)
    return " ".join(text.split())


def plain_time(cell: str) -> str:
    return _undressed(cell) if len(cell) <= LONGEST_TIME and _IS_DRESSED.search(cell) else cell


def plain_times(text: pa.Array) -> pa.Array:
    dressed = matches(text, _DRESSED)
    if not np.any(dressed):
        return text
    return pc.replace_with_mask(text, dressed, pa.array(map(plain_time, text.filter(dressed).to_pylist()), pa.string()))
