"""Fuzzing the cell, number and time parsers. For a long run: python tests/fuzzed_text.py SECONDS [SEED]"""

import io
import random as random_module
import sys
import time
import traceback
import warnings
from collections import Counter

import numpy as np
import pyarrow as pa

from chordcast.data.options import DATE_FORMAT_WORDS, ReadOptions
from chordcast.data.parsing.times import TimeReader
from chordcast.data.parsing.values import NumberReader
from chordcast.data.reading import read_source
from chordcast.errors import InputError

_WORDS = """
    0 1 2 00 01 12 13 24 31 48 53 99 366 1900 2019 2020 2021 9999 0000 20200131 202001 43496 1577836800
    99999999999999999999 - - / . . , : ; + ( ) [ ] % * < > " ' # $ € e E T Z Q W P H M FY YR Jan Feb Dec Mon Sun am pm
    days min to NA inf Total Year Month Date Time Hour Period Week id y Close Volume 年 月 日 令和 元 第 季度 上旬 時
    분기 ２ ² ٣ İ ß
"""
WORDS = [*_WORDS.split(), " ", " ", "", "\u00a0", "\t"]
TIMES = [
    "{y}", "{y}-{n}", "{y}.{n}", "{y}-{n:02}-{d:02}", "{d}/{n}/{y}", "Q{n} FY{d}", "{y} W{d}", "{y}年{n}月", "{n}",
    "{n}-{d:02}", "{y}.{d}5", "{y}{n:02}", "{d}:{n}0", "d_{d}", "{y}-01-{d:02} {n}:00", "{y}-{d}", "{y} Q{n}",
    "{y}-01-{d:02}T{n:02}:00+0{n}:00", "{d} days {n}:00", "Jan-{d}", "{y} P{d}", "{y}-01-{d:02} +{n}0 min",
]  # fmt: skip
HEADS = [
    "id ds y", "Year Month Sales", "Year Jan Feb Mar", "Date Time kW", "Date Period MW", "Item 2019 2020 2021",
    "Date Close Volume", "Month 2020 2021", "Date 00:00 08:00 16:00", "id d_1 d_2 d_3 d_4", "Date a a b",
    "Year Month Day Hour y", "Date Mon Tue Wed", "Region Item Jan-20 Feb-20 Total", "OrderID Date Qty", "Year Week y",
    "Year Q1 Q2 Q3 Q4",
]  # fmt: skip
SEEDS = (
    "@relation r\n@attribute series_name string\n@attribute start_timestamp date\n"
    "@frequency {freq}\n@data\na:{time}:1,{cell},3\n",
    '{{"start": "{time}", "target": [1, 2, "{cell}"], "item_id": "a"}}\n{{"start": "2020", "target": []}}\n',
    '{{"ds": "{time}", "y": "{cell}"}}\n{{"ds": 2, "y": [1]}}\n',
)


def cell_soup(random):
    return "".join(random.choices(WORDS, k=random.choice([1, 1, 2, 3, 5, 8])))


def _damaged(random, cell, soup, chance):
    if random.random() > chance:
        return cell
    cut = random.randint(0, len(cell))
    return random.choice([soup(), "", cell[:cut] + soup() + cell[cut + random.randint(0, 2) :]])


def _times(random, soup, count):
    form, chance, year = random.choice(TIMES), random.choice([0, 0.1, 0.6]), random.choice([2019, 2019, 1700, 9998])
    turn = random.choice([2, 4, 12, 13, 53])
    cells = (form.format(y=year + step // turn, n=step % turn + 1, d=step + 1) for step in range(count))
    return [_damaged(random, cell, soup, chance) for cell in cells]


def _outcome(action):
    try:
        action()
    except InputError:
        return "refused"
    return "read"


def parse_numbers(random, soup):
    def action():
        reader = NumberReader(
            ReadOptions(decimal=random.choice([None, "point", "comma"]), na_values=random.choice([None, soup()])), True
        )
        cells = [
            _damaged(random, random.choice(["1,234.5", "1.234,5", "5%", "<1", "(5)", "1e5"]), soup, 0.7)
            for _ in range(200)
        ]
        observed = reader.observe(pa.array(cells))
        reader.decide()
        values, bad = reader.read(observed)
        assert not np.isinf(values[~bad]).any()
        return [reader.explain(cells[place]) for place in np.flatnonzero(bad)[:3]]

    return _outcome(action)


def parse_times(random, soup):
    def action():
        options = ReadOptions(date_format=random.choice([None] * 30 + [*DATE_FORMAT_WORDS, f"%Y{soup()}%m"]))
        reader = TimeReader("the table", random.choice(["ds", "Year", "Week", "Quarter", "Month"]), False, options)
        reader.observe(pa.array(_times(random, soup, random.choice([1, 3, 30]))).dictionary_encode())
        return reader.decide(None), reader.explain()

    return _outcome(action)


def _table(random, soup):
    names, count = random.choice(HEADS).split(), random.choice([1, 2, 6, 26])
    pieces = {"Year": lambda n: 2019 + n // 12, "Month": lambda n: n % 12 + 1, "Time": lambda n: f"{n % 24}:00"}
    pieces |= dict.fromkeys(("id", "Item", "Region"), lambda n: "ab"[n // 13])
    times, chance = _times(random, soup, count), random.choice([0, 0.02, 0.3])
    rows = [names] + [
        [times[n] if name in ("ds", "Date") else str(pieces.get(name, int)(n)) for name in names] for n in range(count)
    ]
    for _ in range(random.choice([0, 0, 1, 3])):
        extra = [random.choice(["", "", "2020", "N", soup()]) for _ in range(random.choice([1, len(names)]))]
        rows.insert(random.choice([0, 1, len(rows)]), extra)
    separator = random.choice(",,;\t ")
    return "".join(separator.join(_damaged(random, cell, soup, chance) for cell in row) + "\n" for row in rows)


def parse_cells(random, soup):
    text = _table(random, soup)
    if random.random() < 0.15:
        text = random.choice(SEEDS).format(
            time=_times(random, soup, 1)[0], cell=soup(), freq=random.choice(["yearly", "4_seconds", soup()])
        )
        text = _damaged(random, text, soup, 0.3)
    content = text.encode(random.choice(["utf-8"] * 6 + ["utf-16", "gbk", "cp932", "cp1252"]), errors="ignore")
    choices = [{"shape": shape} for shape in ("rows", "grid", "columns")] + [{"freq": "monthly", "aggregate": "sum"}]
    choices += [
        {"time_col": "Year,Month"},
        {"time_col": "Date"},
        {"timezone": "Europe/Berlin"},
        {"origin": soup()},
        {"freq": "15m"},
    ]
    options = random.choice([{}] * 12 + choices)

    def action():
        with read_source(io.BytesIO(content), ReadOptions(**options)) as source:
            collection = source.collect()
            assert np.isfinite(collection.values).all() and len(collection.future_keys(1)) == len(collection)

    try:
        return _outcome(action)
    except Exception as error:
        error.add_note(f"{content[:400]!r} {options}")
        raise


def main(seconds, seed=0):
    outcomes, seen, end = Counter(), set(), time.monotonic() + seconds
    warnings.simplefilter("error", RuntimeWarning)
    while time.monotonic() < end:
        random = random_module.Random(seed := seed + 1)
        parse = random.choice([parse_cells, parse_cells, parse_cells, parse_numbers, parse_times, parse_times])
        try:
            outcomes[parse(random, lambda random=random: cell_soup(random))] += 1
        except Exception as error:
            outcomes["crashed"] += 1
            ours = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame.filename
            ]
            if (place := f"{ours[-1].filename}:{ours[-1].lineno}") not in seen:
                seen.add(place)
                print(f"seed {seed}, {place}: {error!r:.200} {getattr(error, '__notes__', '')}", flush=True)
    print(f"{dict(outcomes)} in {time.process_time():.0f} s of CPU")
    return bool(seen)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
