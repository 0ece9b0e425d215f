"""One collection, written in the many forms that people keep tables in."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source

IDS = ("0042", "NA", "1e5", "Café crème", 'Pipe 3/4", bent')


def clean_frame(freq="MS", seed=0, start="2019-01-01", periods=30):
    """Series that start and end at different times, with values in the thousands and some below zero."""
    random = np.random.default_rng(seed)
    dates = pd.date_range(start, periods=periods, freq=freq)
    parts = []
    for index, name in enumerate(IDS):
        own = dates[index : periods - index % 2]
        y = np.round(random.normal(1500 * index, 900, len(own)), 2)
        parts.append(pd.DataFrame({"unique_id": name, "ds": own, "y": y}))
    return pd.concat(parts, ignore_index=True)


def _serial(moment):
    return f"{(moment - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.11g}"


def _pattern(pattern):
    return lambda moment: moment.strftime(pattern)


GERMAN_MONTHS = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember".split()  # noqa: SIM905
DAY_SPELLINGS = {
    "iso": _pattern("%Y-%m-%d"),
    "iso-midnight": _pattern("%Y-%m-%dT00:00:00"),
    "slashes": _pattern("%Y/%m/%d"),
    "day-first": _pattern("%d/%m/%Y"),
    "day-first-dots": _pattern("%d.%m.%Y"),
    "day-first-short": _pattern("%d/%m/%y"),
    "month-first": _pattern("%m/%d/%Y"),
    "month-first-unpadded": lambda day: f"{day.month}/{day.day}/{day.year} 12:00:00 AM",
    "named": _pattern("%d-%b-%y"),
    "written-out": _pattern("%A, %B %d, %Y"),
    "packed": _pattern("%Y%m%d"),
    "serial": _serial,
}
SPELLINGS = {
    "MS": DAY_SPELLINGS
    | {
        "Jan-19": _pattern("%b-%y"),
        "2019-01": _pattern("%Y-%m"),
        "01/2019": _pattern("%m/%Y"),
        "201901": _pattern("%Y%m"),
        "2019M01": _pattern("%YM%m"),
        "German": lambda day: f"{GERMAN_MONTHS[day.month - 1]} {day.year}",
    },
    "ME": DAY_SPELLINGS,
    "BME": DAY_SPELLINGS,
    "SMS": DAY_SPELLINGS,
    "QS": DAY_SPELLINGS
    | {
        "2019Q1": lambda day: f"{day.year}Q{day.quarter}",
        "Q1 2019": lambda day: f"Q{day.quarter} {day.year}",
        "1Q19": lambda day: f"{day.quarter}Q{day:%y}",
    },
    "YS": {"iso": DAY_SPELLINGS["iso"], "bare": _pattern("%Y"), "day-first": DAY_SPELLINGS["day-first"]},
    "W-MON": DAY_SPELLINGS | {"iso-week": _pattern("%G-W%V"), "201901": _pattern("%G%V"), "2019-01": _pattern("%G-%V")},
    "W-FRI": DAY_SPELLINGS | {"iso-week-day": _pattern("%G-W%V-%u")},
    "B": DAY_SPELLINGS,
    "D": DAY_SPELLINGS,
    "h": {
        "iso": _pattern("%Y-%m-%d %H:%M"),
        "named": _pattern("%d %b %Y %I:%M %p"),
        "packed": _pattern("%Y%m%d%H"),
        "serial": _serial,
        "unix": lambda moment: str(int(moment.timestamp())),
    },
}


def _continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


NUMBERS = {
    "plain": repr,
    "scientific": lambda value: f"{value:.8E}",
    "decimal-comma": lambda value: repr(value).replace(".", ","),
    "thousands": lambda value: f"{value:,.2f}",
    "continental": _continental,
    "spaces": lambda value: _continental(value).replace(".", "\u00a0"),
    "swiss": lambda value: f"CHF {value:,.2f}".replace(",", "'"),
    "dollars": lambda value: f"{'-' * (value < 0)}${abs(value):,.2f}",
    "euros": lambda value: f"{_continental(value)} €",
    "accounting": lambda value: f" $({-value:,.2f})" if value < 0 else f" ${value:,.2f} ",
    "trailing-minus": lambda value: f"{abs(value):.2f}{'-' * (value < 0)}",
}
HEADERS = {
    "nixtla": ("unique_id", "ds", "y"),
    "planner": ("SKU", "Month", "Sales"),
    "gluon": ("item_id", "timestamp", "target"),
    "plain": ("ID", "Date", "Value"),
    "unknown": ("Thing", "When", "How much"),
}
COMPRESSIONS = {"": bytes, ".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
CHOICES = {
    "container": ("csv", "xlsx", "xlsx-typed", "jsonl"),
    "shape": ("long", "columns", "rows"),
    "header": tuple(HEADERS),
    "number": tuple(NUMBERS),
    "separator": (",", ";", "\t", "|"),
    "encoding": ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"),
    "line_end": ("\n", "\r\n", "\r"),
    "compression": (*COMPRESSIONS, ".zip", ".zst"),
    "missing": ("", "NA", "#N/A", "null", "-", "NaN"),
    "order": ("by-series", "newest-first"),
    "title": (False, True),
    "blanks": (False, True),
    "totals": (False, True),
    "remarks": (False, True),
}


@dataclass(frozen=True)
class Form:
    container: str = "csv"
    shape: str = "long"
    header: str = "nixtla"
    number: str = "plain"
    date: str = "iso"
    separator: str = ","
    encoding: str = "utf-8"
    line_end: str = "\n"
    compression: str = ""
    missing: str = ""
    order: str = "by-series"
    title: bool = False
    blanks: bool = False
    totals: bool = False
    remarks: bool = False


def _grid(frame, freq, form):
    is_typed = form.container == "xlsx-typed"
    day = pd.Timestamp.to_pydatetime if is_typed else SPELLINGS[freq][form.date]
    id_name, time_name, value_name = HEADERS[form.header]

    def number(value):
        return form.missing if np.isnan(value) else float(value) if is_typed else NUMBERS[form.number](float(value))

    step = -1 if form.order == "newest-first" else 1
    wide = frame.pivot(index="ds", columns="unique_id", values="y")[list(IDS)][::step]
    if form.shape == "columns":
        rows = [[time_name, *wide], *([day(time), *map(number, row)] for time, row in wide.iterrows())]
        total = ["Total", *map(number, wide.sum().round(2))]
    elif form.shape == "rows":
        rows = [[id_name, *map(day, wide.index)], *([name, *map(number, wide[name])] for name in wide)]
        total = ["Total", *map(number, wide.sum(axis=1).round(2))]
    else:
        cells = ([name, day(time), number(y)] for name in wide for time, y in wide[name].dropna().items())
        rows, total = [[id_name, time_name, value_name], *cells], ["Total", "", number(round(frame.y.sum(), 2))]
    if form.remarks:
        rows = [[*row, "Comment" if index == 0 else "check" * (index == 2)] for index, row in enumerate(rows)]
    return rows, total + [""] * form.remarks


def _decorated(rows, total, form):
    rows = [*rows, total] if form.totals else rows
    if form.blanks:
        rows = [["", *row[:1], "", *row[1:], ""] for row in rows]
        rows = [*rows[:3], [""] * len(rows[0]), *rows[3:], []]
    return [["Sales report, all stores"], ["Exported 2024-03-01"], [], *rows] if form.title else rows


def write_form(folder, frame, freq, form):
    rows, total = _grid(frame, freq, form)
    if form.container.startswith("xlsx"):
        return write_workbook(folder / "table.xlsx", {"Data": _decorated(rows, total, form)})
    if form.container == "jsonl":
        text = "".join(json.dumps(dict(zip(rows[0], row, strict=True))) + form.line_end for row in rows[1:])
    else:
        lines = io.StringIO(newline="")
        csv.writer(lines, delimiter=form.separator, lineterminator=form.line_end).writerows(
            _decorated(rows, total, form)
        )
        text = lines.getvalue()
    path, content = folder / f"table.{form.container}{form.compression}", text.encode(form.encoding)
    if form.compression == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("table.csv", content)
    elif form.compression == ".zst":
        path.write_bytes(pa.compress(content, "zstd", asbytes=True))
    else:
        path.write_bytes(COMPRESSIONS[form.compression](content))
    return path


def write_workbook(path, sheets):
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    workbook.save(path)
    return path


def read(data, **options):
    """The whole collection, and what is known of it."""
    with read_source(data, ReadOptions(**options)) as source:
        return source.collect(), source.info


def as_frame(table):
    frame = table.to_pandas()
    return frame.assign(ds=frame.ds.dt.as_unit("ns")) if frame.ds.dtype.kind == "M" else frame


def assert_reads_as(data, frame, freq, **options):
    """The same history, and a future that pandas agrees with."""
    collection, info = read(data, **options)
    pd.testing.assert_frame_equal(as_frame(collection.to_table()), frame, check_exact=True)
    ends = frame.groupby("unique_id", sort=False).ds.max()
    expected = [time for end in ends for time in pd.date_range(end, periods=15, freq=freq)[1:]]
    assert as_frame(collection.future_keys(14)).ds.tolist() == expected
    return info
