"""A random collection, in a random shape, spelling and encoding, comes back the same or is refused."""

import calendar
import csv
import io
import tempfile
from pathlib import Path

import pandas as pd
from fuzzed_text import cell_soup, parse_cells, parse_numbers, parse_times
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from table_forms import NUMBERS, SPELLINGS, read, write_workbook

from chordcast.errors import InputError

SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
NAMES = {
    "utf-8": ["Tea", "0042", "Café", "東京", "a b", 'x"y', "NA", "Чай"],
    "utf-16": ["Tea", "서울", "7", "p;q"],
    "cp1252": ["Crème", "Müsli", "Tea", "Año"],
    "cp1251": ["Молоко", "Хлеб", "Сахар"],
    "gbk": ["北京", "上海", "苹果", "牛奶"],
    "cp932": ["東京", "大阪", "りんご", "パン"],
    "cp949": ["서울", "부산", "사과", "우유"],
}
MORE_SPELLINGS = {
    "MS": [
        lambda day: f"{day.year}M{day.month}",
        lambda day: f"{day:%Y %B}",
        lambda day: f"{day.year + (day.month - 1) / 12:.3f}",
    ],
    "QS": [
        lambda day: f"{day.year}-{day.quarter}",
        lambda day: f"{day.year + (day.quarter - 1) / 4:g}",
        lambda day: f"Q{day.quarter} FY{day:%y}",
    ],
    "YS": [lambda day: f"{day.year}-{(day.year + 1) % 100:02}", lambda day: f"{day.year} [YR{day.year}]"],
    "h": [lambda time: f"{time:%d.%m.%Y %H:%M} - {time + pd.Timedelta(hours=1):%d.%m.%Y %H:%M}"],
}
# The headings of a time's two pieces, and each piece's text.
PIECES = {
    "MS": ("Year", "Month", lambda day: (str(day.year), calendar.month_abbr[day.month])),
    "QS": ("Year", "Quarter", lambda day: (str(day.year), f"Q{day.quarter}")),
    "h": ("Date", "Time", lambda time: (f"{time:%F}", f"{time:%H:%M}")),
}


@st.composite
def collections(draw):
    freq, encoding = (
        draw(st.sampled_from(["MS", "QS", "YS", "h", "D", "W-MON", "ME"])),
        draw(st.sampled_from(list(NAMES))),
    )
    start = pd.Timestamp("1995") + pd.Timedelta(days=draw(st.integers(0, 400 if freq == "YS" else 8000)))
    times = pd.date_range(start, periods=draw(st.integers(14, 26 if freq == "YS" else 60)), freq=freq)
    series = {}
    for name in draw(st.lists(st.sampled_from(NAMES[encoding]), min_size=1, max_size=3, unique=True)):
        own = times[draw(st.integers(0, 3)) : len(times) - draw(st.integers(0, 3))]
        cents = draw(st.lists(st.integers(-(10**6), 10**7), min_size=len(own), max_size=len(own)))
        series[name] = pd.Series(cents, own) / 100
    return freq, encoding, pd.DataFrame(series)


def rows_of(draw, freq, wide, number):
    shape = draw(st.sampled_from(["long", "columns", "rows", *["pieces", "grid", "stacked"] * (freq in PIECES)]))
    time = draw(st.sampled_from([*SPELLINGS[freq].values(), *MORE_SPELLINGS.get(freq, [])]))
    if shape == "long":
        return [
            ["Item", "Date", "Sales"],
            *([name, time(t), number(y)] for name in wide for t, y in wide[name].dropna().items()),
        ]
    if shape == "columns":
        return [["Date", *wide], *([time(t), *map(number, row)] for t, row in wide.iterrows())]
    if shape == "rows" or (shape, freq) == ("stacked", "h"):
        return [["Item", *map(time, wide.index)], *([name, *map(number, wide[name])] for name in wide)]
    whole, part, split = PIECES[freq]
    pieces = list(map(split, wide.index))
    if shape == "pieces":
        cells = ([name, *split(t), number(y)] for name in wide for t, y in wide[name].dropna().items())
        return [["Item", whole, part, "Sales"], *cells]
    if shape == "stacked":
        years = [year * (place == 0 or year != pieces[place - 1][0]) for place, (year, _) in enumerate(pieces)]
        return [
            ["", *years],
            ["Item", *(one for _, one in pieces)],
            *([name, *map(number, wide[name])] for name in wide),
        ]
    top = list(dict.fromkeys(split(t)[1] for t in pd.date_range("2000", periods=24, freq=freq)))
    cells = {(name, *piece): y for name in wide for piece, y in zip(pieces, wide[name], strict=True)}
    side = dict.fromkeys(key[:2] for key in cells)
    return [
        ["Item", whole, *top],
        *([*key, *(number(cells.get((*key, one), float("nan"))) for one in top)] for key in side),
    ]


def saved(draw, rows, encoding, folder):
    rows = draw(st.sampled_from([[], [["Monthly report"], []], [["# exported"], ["# by hand"]]])) + rows
    rows += draw(st.sampled_from([[], [[], ["Source: our own books"]]]))
    if draw(st.integers(0, 5)) == 5:
        return write_workbook(folder / "table.xlsx", {"Data": rows})
    text = io.StringIO(newline="")
    csv.writer(
        text, delimiter=draw(st.sampled_from(",;\t|")), lineterminator=draw(st.sampled_from(["\n", "\r\n"]))
    ).writerows(rows)
    (folder / "table.csv").write_bytes(text.getvalue().encode(encoding))
    return folder / "table.csv"


def comes_back(draw):
    """Whether it was read. If it was, it is asserted to be the same."""
    freq, encoding, wide = draw(collections())
    spell = NUMBERS[draw(st.sampled_from(list(NUMBERS) if encoding.startswith("utf") else ["plain", "continental"]))]
    missing, flag = draw(st.sampled_from(["", "NA", ":", "Not Available"])), draw(st.sampled_from(["", "", " p"]))
    flag *= spell is repr
    rows = rows_of(draw, freq, wide, lambda y: missing if pd.isna(y) else spell(float(y)) + flag)
    with tempfile.TemporaryDirectory() as folder:
        try:
            collection, info = read(path := saved(draw, rows, encoding, Path(folder)))
            if set(collection.ids) != set(wide):  # A word or two may not show their code page, and a note says so.
                assert any("give --encoding" in note for note in info.notes)
                collection, _ = read(path, encoding=encoding)
            table = collection.to_table().to_pandas()
        except InputError:
            return False
    got = {(name, time): y for name, time, y in table.itertuples(index=False)}
    assert got == {(name, time): y for name in wide for time, y in wide[name].dropna().items()}, rows[:4]
    return True


def test_a_collection_comes_back_the_same_or_is_refused():
    outcomes = []

    @settings(SEEDED, max_examples=200)
    @given(st.data())
    def check(data):
        outcomes.append(comes_back(data.draw))

    check()
    assert sum(outcomes) > 0.9 * len(outcomes)


@settings(SEEDED, max_examples=100)
@given(st.randoms(use_true_random=True), st.sampled_from([parse_cells, parse_numbers, parse_times]))
def test_any_text_is_parsed_or_refused(random, parse):
    assert parse(random, lambda: cell_soup(random)) in ("read", "refused")
