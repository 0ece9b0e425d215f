"""Tables as statistics offices, shops and finance sites publish them. Each series' values count up from 1."""

# ruff: noqa: E501 (one table a line)

import calendar
import json

import numpy as np
import pandas as pd
import pytest
from shared_material import shared_path
from table_forms import read, write_workbook

from chordcast.errors import DataError

MONTHS = list(calendar.month_abbr)[1:]
FROM_JULY = MONTHS[6:] + MONTHS[:6]
HALF_HOURS = [f"{hour:02}:{minute:02}" for hour in range(24) for minute in (0, 30)]
DAYS = ["2024-02-05", "2024-02-06", "2024-02-07"]
YEARS = [2020, 2021, 2022]


def csv(*rows, separator=","):
    return "".join((row if isinstance(row, str) else separator.join(map(str, row))) + "\n" for row in rows)


def grid(corner, side, top):
    return [
        [corner, *top],
        *([label, *range(n * len(top) + 1, (n + 1) * len(top) + 1)] for n, label in enumerate(side)),
    ]


def transposed(corner, side, top):
    return list(zip(*grid(corner, top, side), strict=True))


def long(header, *pieces):
    keys = pd.MultiIndex.from_product(pieces)
    return [header, *([*key, n] for n, key in enumerate(keys, start=1))]


def spelled(heading, cells):
    return csv(*long([heading, "Sales"], list(cells)))


def years_by(template, parts, years=YEARS):
    return [template.format(year=year, short=year % 100, part=part) for year in years for part in parts]


def once(rows):
    """With the first column written only where it changes."""
    return [
        rows[0],
        *(["" if row[0] == before[0] else row[0], *row[1:]] for before, row in zip(rows, rows[1:], strict=False)),
    ]


N36 = list(range(1, 37))
# The file; its first time, pandas' name for its frequency, and its number of points; and its ids, where they matter.
TABLES = {
    "years by months": (csv(*grid("Year", YEARS, MONTHS)), "2020-01", "MS", 36),
    "with an annual column and a mean row": (
        csv(*([*row, "Annual" if n == 0 else 7] for n, row in enumerate(grid("", YEARS, MONTHS))), ["Mean", *[5] * 13]),
        "2020-01", "MS", 36,
    ),
    "with an unfinished year": (csv(*grid("Jahr", YEARS, MONTHS), [2023, 37, *[""] * 11]), "2020-01", "MS", 37),
    "years by month numbers": (csv(*grid("Year", YEARS, range(1, 13))), "2020-01", "MS", 36),
    "years by quarters": (csv(*grid("Year", YEARS, ["Q1", "Q2", "Q3", "Q4"])), "2020-01", "QS", 12),
    "years by Qtr1, as R prints": (csv(*grid("", YEARS, ["Qtr1", "Qtr2", "Qtr3", "Qtr4"])), "2020-01", "QS", 12),
    "years by Japanese months": (csv(*grid("年", [f"{y}年" for y in YEARS], [f"{m}月" for m in range(1, 13)])), "2020-01", "MS", 36),
    "financial years from July": (csv(*grid("Year", ["2019-20", "2020-21"], FROM_JULY)), "2019-07", "MS", 24),
    "fiscal years named by their end": (csv(*grid("FY", ["FY2020", "FY2021"], FROM_JULY)), "2019-07", "MS", 24),
    "months by years": (csv(*transposed("Month", MONTHS, YEARS), ["Total", 9, 9, 9]), "2020-01", "MS", 36),
    "month numbers by years": (csv(*transposed("Month", range(1, 13), YEARS)), "2020-01", "MS", 36),
    "months by two years": (csv(*transposed("", MONTHS, YEARS[:2])), "2020-01", "MS", 24),
    "months from July by financial years": (csv(*transposed("Month", FROM_JULY, ["2019/20", "2020/21"])), "2019-07", "MS", 24),
    "quarters by years": (csv(*transposed("Quarter", ["Q1", "Q2", "Q3", "Q4"], YEARS)), "2020-01", "QS", 12),
    "weeks by years": (csv(*transposed("Week", range(1, 53), [2021, 2022, 2023])), "2021-01-04", "W-MON", 156),
    "products and years by months": (
        csv(["Product", "Year", *MONTHS], *([name, *row] for name in "ab" for row in grid("", YEARS, MONTHS)[1:])),
        "2020-01", "MS", 36, ["a", "b"],
    ),
    "days by half-hours": (csv(*grid("Date", DAYS, HALF_HOURS)), DAYS[0], "30min", 144),
    "days by half-hours' ends": (csv(*grid("Date", DAYS, [*HALF_HOURS[1:], "00:00"])), f"{DAYS[0]} 00:30", "30min", 144),
    "days by ranges of hours": (csv(*grid("Day", DAYS, [f"{h}:00-{h + 1}:00" for h in range(24)])), DAYS[0], "h", 72),
    "days by hours": (csv(*grid("Date", DAYS, [f"H{hour}" for hour in range(24)])), DAYS[0], "h", 72),
    "days by period numbers": (csv(*grid("Date", DAYS, range(1, 49))), DAYS[0], "30min", 144),
    "half-hours by days": (csv(*transposed("Time", HALF_HOURS, DAYS)), DAYS[0], "30min", 144),
    "weeks by weekdays": (csv(*grid("Week", ["2024-01-01", "2024-01-08", "2024-01-15"], list(calendar.day_abbr))), "2024-01-01", "D", 21),
    "weeks' ends by weekdays": (csv(*grid("Week ending", ["2024-01-07", "2024-01-14"], list(calendar.day_name))), "2024-01-01", "D", 14),
    "months by days": (
        csv(["Year", "Month", *range(1, 32)], [2023, 1, *range(1, 32)], [2023, 2, *range(32, 60), "", "", ""], [2023, 3, *range(60, 91)]),
        "2023-01-01", "D", 90,
    ),
    "year and period": (csv(*long(["FY", "Period", "Sales"], YEARS, [f"P{n:02}" for n in range(1, 13)])), "2020-01", "MS", 36),
    "year and a period that is a quarter": (csv(*long(["Year", "Period", "Sales"], YEARS, range(1, 5))), "2020-01", "QS", 12),
    "year and coded months, with their mean": (
        csv(*long(["Year", "Period", "Value"], YEARS, [f"M{n:02}" for n in range(1, 13)]), [2020, "M13", 5], [2021, "M13", 5]),
        "2020-01", "MS", 36,
    ),
    "year and months under any name": (csv(*long(["Yr", "When", "Sales"], YEARS, MONTHS)), "2020-01", "MS", 36),
    "fiscal year and months from July": (csv(*long(["Fiscal Year", "Month", "Sales"], YEARS, FROM_JULY)), "2019-07", "MS", 36),
    "year and half": (csv(*long(["Year", "Half", "Sales"], YEARS, ["H1", "H2"])), "2020-01", "6MS", 6),
    "year and day of the year": (csv(*long(["YEAR", "DOY", "T2M"], [2021, 2022], range(1, 366))), "2021-01-01", "D", 730),
    "date and quarter-hour": (csv(*long(["Date", "Interval", "kWh"], DAYS, range(1, 97))), DAYS[0], "15min", 288),
    "date, hour and minute": (csv(*long(["Date", "Hour", "Minute", "kW"], DAYS, range(24), [0, 30])), DAYS[0], "30min", 144),
    "date and a clock under any name": (csv(*long(["Datum", "von", "MW"], ["13.02.2024", "14.02.2024"], HALF_HOURS)), "2024-02-13", "30min", 96),
    "no header, year and month": (csv(*long([], YEARS, range(1, 13))[1:], separator="  "), "2020-01", "MS", 36),
    "years above months": (csv(["", 2020, *[""] * 11, 2021, *[""] * 11], ["Item", *MONTHS * 2], ["a", *N36[:24]]), "2020-01", "MS", 24, ["a"]),
    "years repeated above month numbers": (
        csv(["", *[2020] * 12, *[2021] * 12], ["Item", *N36[:12] * 2], ["a", *N36[:24]], ["b", *N36[:24]]), "2020-01", "MS", 24, ["a", "b"],
    ),
    "years above quarters, with totals": (
        csv(["", 2020, "", "", "", "2020 Total", 2021, "", "", "", "2021 Total"], ["Row Labels", *["Q1", "Q2", "Q3", "Q4", ""] * 2],
            *([name, 1, 2, 3, 4, 10, 5, 6, 7, 8, 26] for name in "abc")),
        "2020-01", "QS", 8, ["a", "b", "c"],
    ),
    "fiscal years above months": (csv(["", "FY21", *[""] * 11, "FY22", *[""] * 11], ["Item", *FROM_JULY * 2], ["a", *N36[:24]]), "2020-07", "MS", 24, ["a"]),
    "regions above products": (
        csv("Sales by region", ["Month", "N", "", "N total", "S", ""], ["", "a", "b", "", "a", "b"], *([f"2020-0{n}", n, n, 2 * n, n, n] for n in range(1, 7))),
        "2020-01", "MS", 6, ["N/a", "N/b", "S/a", "S/b"],
    ),
    "months above measures": (
        csv(["", "Jan-20", "", "Feb-20", "", "Mar-20", ""], ["Item", *["Units", "Price"] * 3], ["a", 1, 9, 2, 9, 3, 9], ["b", 1, 9, 2, 9, 3, 9]),
        "2020-01", "MS", 3, ["a", "b"],
    ),
    "tickers above prices": (
        csv("Ticker,A,A,A,B,B,B", "Price,Open,Close,Volume,Open,Close,Volume", "Date,,,,,,", *([day, 7, n, 900, 7, n, 900] for n, day in enumerate(DAYS, 1))),
        DAYS[0], "D", 3, ["A", "B"],
    ),
    "prices with Close/Last": (csv("Date,Close/Last,Volume,Open,High,Low", *([day, f"${n}", 900, 7, 8, 6] for n, day in enumerate(DAYS, 1))), DAYS[0], "D", 3),
    "prices of several tickers": (
        csv("symbol,date,open,high,low,close,volume", *([name, day, 7, 8, 6, n, 900] for name in "AB" for n, day in enumerate(DAYS, 1))),
        DAYS[0], "D", 3, ["A", "B"],
    ),
    "2018-1 as quarters": (spelled("Period", years_by("{year}-{part}", range(1, 5))), "2020-01", "QS", 12),
    "2018:1 as quarters": (spelled("obs", years_by("{year}:{part}", range(1, 5))), "2020-01", "QS", 12),
    "2018.1 as months": (spelled("Date", years_by("{year}.{part}", range(1, 13))), "2020-01", "MS", 36),
    "2018.01 as months": (spelled("Date", years_by("{year}.{part:02}", range(1, 13))), "2020-01", "MS", 36),
    "months as fractions": (spelled("time", [f"{2020 + n / 12:.3f}" for n in range(36)]), "2020-01", "MS", 36),
    "financial years": (spelled("Year", [f"{year}/{(year + 1) % 100:02}" for year in range(1997, 2009)]), "1997", "YS", 12),
    "financial years across": (csv(["State", *(f"{y}-{y - 1999:02}" for y in range(2001, 2007))], ["a", *N36[:6]], ["b", *N36[:6]]), "2001", "YS", 6),
    "FY21": (spelled("Year", [f"FY{year}" for year in range(15, 24)]), "2015", "YS", 9),
    "FY21 Q1": (spelled("Quarter", years_by("FY{short} Q{part}", range(1, 5))), "2020-01", "QS", 12),
    "a year's number and a month": (spelled("Month", years_by("{year}-{part:02}", range(1, 13), [1, 2, 3])), "2001-01", "MS", 36),
    "ranges of days": (spelled("Week", [f"2024-01-{day:02} - 2024-01-{day + 6:02}" for day in (1, 8, 15, 22)]), "2024-01-01", "W-MON", 4),
    "ranges of months": (spelled("Period", years_by("{part} {year}", ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"])), "2020-01", "QS", 12),
    "Korean months": (spelled("날짜", years_by("{year}년 {part}월", range(1, 13))), "2020-01", "MS", 36),
    "full-width digits": (
        "日付,売上\n" + csv(*([f"2024/2/{n}", n] for n in range(1, 15))).translate({0x30 + n: 0xFF10 + n for n in range(10)}), "2024-02-01", "D", 14,
    ),
    "a change of era": (spelled("年月", ["平成31年3月", "平成31年4月", "令和元年5月", "令和元年6月"]), "2019-03", "MS", 4),
    "third Fridays": (spelled("Date", pd.date_range("2020", periods=30, freq="WOM-3FRI").strftime("%F")), "2020", "WOM-3FRI", 30),
    "years of 52 or 53 weeks": (
        spelled("Date", pd.date_range("2005", periods=15, freq=(year := pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest"))).strftime("%F")),
        "2005", year, 15,
    ),
    "flags and codes": (csv("Month;Index", "2020-01;1 p", "2020-02;2(e)", "2020-03;:", "2020-04;4*", "2020-05;Not Available", "2020-06;6,0 r"), "2020-01", "MS", 6),
    "an undeclared code": (spelled("Month", years_by("{year}-{part:02}", range(1, 13))).replace(",7\n", ",-999\n"), "2020-01", "MS", 36),
    "a declared code": ("# Missing values are -1\n" + spelled("Year", range(2001, 2011)).replace(",7\n", ",-1\n"), "2001", "YS", 10),
    "comments with commas and quotes": ('# a, "b\n#\n# c,d\n' + spelled("Year", range(2001, 2011)) + "# end\n", "2001", "YS", 10, ["Sales"]),
    "three hundred comments": ("# words of a licence\n" * 300 + spelled("Year", range(2001, 2011)), "2001", "YS", 10, ["Sales"]),
    "rows of metadata": (
        csv(",GDP,Jobs", "Unit,EUR,1000", "Updated,2024-05-01,2024-05-02", "Code,A1,B2", *([f"{2000 + n}", n, n] for n in range(1, 9))), "2001", "YS", 8, ["GDP", "Jobs"],
    ),
    "a row of transforms": (csv("sasdate,RPI,INDPRO", "Transform:,5,5", *([f"{n}/15/2020", n, n] for n in range(1, 7))), "2020-01-15", pd.DateOffset(months=1), 6),
    "a year written once": (csv(*once(long(["Year", "Quarter", "Sales"], YEARS, ["Q1", "Q2", "Q3", "Q4"]))), "2020-01", "QS", 12),
    "a date written once": (csv(*once(long(["Date", "Time", "kW"], DAYS, HALF_HOURS))), DAYS[0], "30min", 144),
    "a year within January's cell": (spelled("Period", [f"{year} Jan" if m == "Jan" else m for year in YEARS for m in MONTHS]), "2020-01", "MS", 36),
    "years as headings of months": (
        csv("Row Labels,Sum of Sales", *(row for n in range(2) for row in [[YEARS[n], 99], *zip(MONTHS, N36[12 * n :], strict=False)]), "Grand Total,999"),
        "2020-01", "MS", 24,
    ),
    "a pivot with subtotal rows": (
        csv("Region,Product,2020,2021,2022,Total", "N,a,1,2,3,6", ",b,1,2,3,6", "N Total,,2,4,6,12", "S,a,1,2,3,6", "S Total,,1,2,3,6", "Grand Total,,3,6,9,18"),
        "2020", "YS", 3, ["N/a", "N/b", "S/a"],
    ),
    "subtotals as a product": (
        csv("Region,Product,2020,2021,2022", "N,a,1,2,3", "N,b,1,2,3", "N,Total,2,4,6", "S,a,1,2,3", "S,b,1,2,3", "S,Total,2,4,6"),
        "2020", "YS", 3, ["N/a", "N/b", "S/a", "S/b"],
    ),
    "subtotal columns": (csv("Year,a,b,North Total,c,Total Sales", *([2000 + n, n, n, 2 * n, n, 3 * n] for n in range(1, 5))), "2001", "YS", 4, ["a", "b", "c"]),
    "an empty last column": (csv("Year,a,b,X4", *([2000 + n, n, n, "NA"] for n in range(1, 5))), "2001", "YS", 4, ["a", "b"]),
    "an empty part of an id": (csv("Store,SKU,2020,2021,2022", "N,a,1,2,3", "N,b,1,2,3", ",b,1,2,3", "S,a,1,2,3"), "2020", "YS", 3, ["N/a", "N/b", "/b", "S/a"]),
    "warehouses, not weeks": (csv("Year,Site,Sales", *([2000 + n, f"W{w}", n] for w in (1, 2, 3) for n in range(1, 6))), "2001", "YS", 5, ["W1", "W2", "W3"]),
    "a launch month, not a grid": (csv("Product,Launch,2020,2021,2022", *([f"p{m}", m, 1, 2, 3] for m in MONTHS[:4])), "2020", "YS", 3, ["pJan", "pFeb", "pMar", "pApr"]),
    "an opening hour, not a time": (
        csv("Store,Date,Opens,Sales", *([store, day, hour, n] for store, hour in ("a9", "b8") for hour in [f"{hour}:00"] for n, day in enumerate(DAYS, 1))),
        DAYS[0], "D", 3, ["a", "b"],
    ),
    "an occasional remark, not a label": (
        csv("Event,Date,Sales", *([{1: "fair", 4: "storm"}.get(n, ""), f"2024-02-0{n}", n] for n in range(1, 8))), "2024-02-01", "D", 7, ["Sales"],
    ),
    "years by Roman months": (csv(*grid("Rok", YEARS, ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"])), "2020-01", "MS", 36),
    "years by Swedish months": (csv(*grid("År", YEARS, [*MONTHS[:4], "Maj", *MONTHS[5:9], "Okt", *MONTHS[10:]])), "2020-01", "MS", 36),
    "years by Chinese numerals": (csv(*grid("年份", YEARS, [f"{word}月" for word in [*"一二三四五六七八九十", "十一", "十二"]])), "2020-01", "MS", 36),
    "years by ranges of months": (csv(*grid("Year", YEARS, ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"])), "2020-01", "QS", 12),
    "years by seasons": (csv(*grid("Year", YEARS, ["Winter", "Spring", "Summer", "Autumn"])), "2020-01", "QS", 12),
    "years by numbered names": (csv(*grid("Year", YEARS, [f"{n:02}-{name}" for n, name in enumerate(MONTHS, 1)])), "2020-01", "MS", 36),
    "years by months with a word": (csv(*grid("Year", YEARS, [f"{name} Sales" for name in MONTHS])), "2020-01", "MS", 36),
    "months by years with a word": (csv(*transposed("Month", MONTHS, [f"Sales {year}" for year in YEARS])), "2020-01", "MS", 36),
    "months by numbered years": (csv(*transposed("Month", MONTHS, ["Year 1", "Year 2", "Year 3"])), "2001-01", "MS", 36),
    "years across, with a word": (csv("Area,POP2001,POP2002,POP2003", "a,1,2,3", "b,1,2,3"), "2001", "YS", 3, ["a", "b"]),
    "meters named like years": (csv("Date,M 2001,M 2002,M 2003", *([day, n, n, n] for n, day in enumerate(DAYS, 1))), DAYS[0], "D", 3, ["M 2001", "M 2002", "M 2003"]),
    "years beneath months": (csv(["Item", *MONTHS * 2], ["", *[2020] * 12, *[2021] * 12], ["a", *N36[:24]], ["b", *N36[:24]]), "2020-01", "MS", 24, ["a", "b"]),
    "days by clocks without a colon": (csv(*grid("Date", DAYS, [clock.replace(":", "") for clock in HALF_HOURS])), DAYS[0], "30min", 144),
    "days by a meter's slots": (csv(*grid("day", DAYS, [f"hh_{n}" for n in range(48)])), DAYS[0], "30min", 144),
    "date and a clock as a number": (csv(*long(["Date", "Time", "kW"], DAYS, [int(clock.replace(":", "")) for clock in HALF_HOURS])), DAYS[0], "30min", 144),
    "date and a range of hours": (csv(*long(["Date", "Hours", "Price"], DAYS, [f"{h:02} - {h + 1:02}" for h in range(24)])), DAYS[0], "h", 72),
    "date and PERIODID": (csv(*long(["SETTLEMENTDATE", "PERIODID", "RRP"], DAYS, range(1, 49))), DAYS[0], "30min", 144),
    "a decimal year beside its parts": (
        csv("year,month,decimal date,ppm", *([2020 + n // 12, n % 12 + 1, round(2020 + n / 12, 3), n + 1] for n in range(36))), "2020-01", "MS", 36, ["ppm"],
    ),
    "a 13th month that is the year's sum": (spelled("YYYYMM", years_by("{year}{part:02}", range(1, 13))) + "202013,78\n202113,222\n", "2020-01", "MS", 36),
    "FY21 Jul": (spelled("Period", years_by("FY{short} {part}", FROM_JULY)), "2019-07", "MS", 36),
    "1-Jan, of year one": (spelled("Month", years_by("{year}-{part}", MONTHS, [1, 2, 3])), "2001-01", "MS", 36),
    "Y1 Q1": (spelled("Period", years_by("Y{year} Q{part}", range(1, 5), [1, 2, 3])), "2001-01", "QS", 12),
    "01/02, a financial year": (spelled("Year", [f"{year % 100:02}/{(year + 1) % 100:02}" for year in range(1998, 2009)]), "1998", "YS", 11),
    "2018 1/4": (spelled("시점", years_by("{year} {part}/4", range(1, 5))), "2020-01", "QS", 12),
    "2018KW01, a Dutch quarter": (spelled("Period", years_by("{year}KW0{part}", range(1, 5))), "2020-01", "QS", 12),
    "1QFY21": (spelled("Period", years_by("{part}QFY{short}", range(1, 5))), "2020-01", "QS", 12),
    "2001 as yymm": (spelled("Period", years_by("{short}{part:02}", range(1, 13))), "2020-01", "MS", 36),
    "ddmmyyyy": (spelled("Date", pd.date_range("2019-12-01", periods=70).strftime("%d%m%Y")), "2019-12-01", "D", 70),
    "a year and its day": (spelled("Date", pd.date_range("2019-12-01", periods=70).strftime("%Y%j")), "2019-12-01", "D", 70),
    "years of the Republic of China": (spelled("年月", years_by("{year}年{part}月", range(1, 13), [109, 110, 111])), "2020-01", "MS", 36),
    "prices in one word": (csv("Date,OpenPrice,ClosePrice,Volume", *([day, 7, n, 900] for n, day in enumerate(DAYS, 1))), DAYS[0], "D", 3, ["ClosePrice"]),
    "prices of two tickers in one row": (
        csv("Date,A.Open,A.Close,A.Volume,B.Open,B.Close,B.Volume", *([day, 7, n, 900, 7, n, 900] for n, day in enumerate(DAYS, 1))), DAYS[0], "D", 3, ["A.Close", "B.Close"],
    ),
    "an instrument's code": (spelled("Month", years_by("{year}-{part:02}", range(1, 13))).replace(",7\n", ",-32768\n").replace(",9\n", ",-32768\n"), "2020-01", "MS", 36),
    "statistics at the foot": (spelled("Year", range(2001, 2011)) + "Min,1\nMax,10\nSource:,Office\n", "2001", "YS", 10),
    "groups as headings": (csv("Item,2020,2021,2022", "N,,,", "a,1,2,3", "b,1,2,3", "S,,,", "a,1,2,3"), "2020", "YS", 3, ["N/a", "N/b", "S/a"]),
    "a compact pivot": (
        csv("Row Labels,2020,2021,2022", "N,2,4,6", "a,1,2,3", "b,1,2,3", "S,2,4,6", "a,1,2,3", "b,1,2,3", "Grand Total,4,8,12"), "2020", "YS", 3, ["N/a", "N/b", "S/a", "S/b"],
    ),
    "a statement's subtotals": (csv("Item,2020,2021,2022", "a,1,2,3", "b,1,2,3", "Total Income,2,4,6", "Total Care,1,2,3"), "2020", "YS", 3, ["a", "b", "Total Care"]),
    "subtotal rows in a long table": (
        csv("Region,Product,Year,Sales", *(row for n in (1, 2, 3) for g in "NS" for row in ([g, "a", 2000 + n, n], [g, "b", 2000 + n, n], [f"{g} Total", "", 2000 + n, 2 * n]))),
        "2001", "YS", 3, ["N/a", "N/b", "S/a", "S/b"],
    ),
    "a .tsf": (
        "@relation r\n@attribute series_name string\n@attribute state string\n@attribute start_timestamp date\n@frequency half_hourly\n@data\n"
        "a:NSW:2024-02-05 00-00-01:1,2,?,4\nb:VIC:2024-02-05 00-00-01:1,2,3,4\n",
        "2024-02-05 00:00:01", "30min", 4, ["a", "b"],
    ),
    "GluonTS, by its start's spelling": (json.dumps({"start": "2020Q1", "target": [1, 2, "NaN", 4], "feat_static_cat": [3]}), "2020", "QS", 4, ["0"]),
    "GluonTS, within a day": (json.dumps({"start": "2024-02-05 07:00:00", "target": N36, "item_id": "a"}), "2024-02-05 07:00", "h", 36, ["a"]),
}  # fmt: skip


def assert_counts_up(path, first, freq, points, ids=None):
    collection, info = read(path)
    times = pd.date_range(first, periods=points + 14, freq=freq).tolist()
    assert collection.ids == (ids or collection.ids) and not info.problems
    assert collection.values.tolist() == pytest.approx(list(range(1, points + 1)) * len(ids or collection.ids))
    assert collection.to_table()["ds"].to_pylist() == times[:points] * len(collection)
    assert collection.future_keys(14)["ds"].to_pylist() == times[points:] * len(collection)


@pytest.mark.parametrize("kind", TABLES)
def test_a_published_table_is_read_with_no_option(saved, kind):
    assert_counts_up(saved(TABLES[kind][0]), *TABLES[kind][1:])


@pytest.mark.parametrize(
    "kind", [kind for kind, (text, *_) in TABLES.items() if "," in text and not set(text) & set("#@{;")]
)
def test_and_so_is_its_workbook(tmp_path, kind):
    rows = [
        [int(cell) if cell.isascii() and cell.isdigit() else cell for cell in line.split(",")]
        for line in TABLES[kind][0].splitlines()
    ]
    assert_counts_up(write_workbook(tmp_path / "book.xlsx", {"Data": rows}), *TABLES[kind][1:])


@pytest.mark.parametrize("weeks", [(4, 4, 5), (4, 5, 4), (5, 4, 4)])
def test_a_retail_calendar_is_continued_through_its_53rd_week(saved, weeks):
    ends = pd.date_range("2015", periods=11, freq=pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest"))
    starts = [end + pd.Timedelta(days=1 + 7 * int(week)) for end in ends for week in np.cumsum([0, *weeks * 4][:12])]
    collection, info = read(saved(spelled("Date", [f"{day:%F}" for day in starts[:60]])))
    assert info.seasons == (12,) and collection.future_keys(60)["ds"].to_pylist() == starts[60:120]


def test_ten_day_periods_are_continued(saved):
    days = [pd.Timestamp(2020 + n // 36, n // 3 % 12 + 1, 1 + n % 3 * 10) for n in range(80)]
    collection, info = read(saved(spelled("Date", [f"{day:%F}" for day in days[:70]])))
    assert info.seasons == (36,) and collection.future_keys(10)["ds"].to_pylist() == days[70:]


def test_so_are_those_numbered_within_their_months(saved):
    collection, info = read(saved(csv(*long(["Year", "Month", "Dekad", "Rain"], YEARS, range(1, 13), [1, 2, 3]))))
    assert info.seasons == (36,) and collection.values.tolist() == list(range(1, 109))


def test_thirteen_periods_have_a_season_of_thirteen(saved):
    collection, info = read(saved(csv(*long(["Year", "Period", "Sales"], YEARS, range(1, 14)))))
    assert info.seasons == (13,) and collection.values.tolist() == list(range(1, 40))


@pytest.mark.parametrize(("freq", "step"), [("100ms", "100ms"), ("15m", "15min"), ("3m", "3min"), ("3m", "3MS")])
def test_m_in_a_frequency_is_minutes_unless_the_times_are_months_apart(freq, step):
    times = pd.date_range("2024", periods=21, freq=step)
    assert read(pd.Series(1.0, times[:20]), freq=freq)[0].future_keys(1)["ds"].to_pylist() == [times[20]]


def test_stores_numbered_like_hours_stay_series(saved):
    levels = np.random.default_rng(0).permutation(24) * 100
    path = saved(csv(["Date", *range(1, 25)], *([f"2024-02-{day:02}", *levels + day] for day in range(1, 20))))
    assert len(read(path)[0]) == 24 and len(read(path, shape="grid")[0]) == 1


def test_months_may_be_initials(saved):
    values = np.random.default_rng(0).integers(9, 99, (3, 12))
    text = csv(["Year", *"JFMAMJJASOND"], *([year, *row] for year, row in zip(YEARS, values, strict=True)))
    assert read(saved(text))[0].values.tolist() == values.ravel().tolist()


def test_a_grid_can_be_read_as_series(saved):
    assert read(saved(csv(*grid("Year", YEARS, MONTHS))), shape="columns")[0].ids == MONTHS


def test_months_without_any_year_are_refused(saved):
    with pytest.raises(DataError, match="without their year.*Add a column named Year"):
        read(saved(csv(*grid("Product", "ab", MONTHS))))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "北京"), ("gbk", "上海 广州"), ("gbk", "苹果 香蕉"), ("gbk", "螺丝 扳手 轴承"), ("gbk", "A店 B店"),
        ("cp949", "서울"), ("cp949", "부산 대구"), ("cp949", "사과 배"), ("cp949", "강남점 라면"),
        ("cp932", "東京"), ("cp932", "大阪 京都"), ("cp932", "りんご"), ("cp932", "鉛筆 定規"),
        ("cp950", "台北 高雄"), ("cp1251", "Чай"), ("cp1251", "Москва Казань"), ("cp1250", "Łódź"),
        ("cp1252", "Größe"), ("cp1252", "Äpfel"), ("cp1252", "Men’s"), ("cp1252", "Promoção"), ("cp1252", "°C"), ("cp1252", "Été"),
    ],
)  # fmt: skip
def test_short_ids_show_their_code_page(saved, encoding, names):
    text = csv("id,ds,y", *([name, time, 1] for name in names.split() for time in (1, 2)))
    assert read(saved(text.encode(encoding)))[0].ids == names.split()


def test_the_shared_look_alikes_read_as_their_clean_twins():
    folder = shared_path("cases/files")
    for case in json.loads((folder / "cases.json").read_text()):
        got = read(folder / case["file"], **case["options"] if "orders" in case["file"] else {})[0]
        want = read(folder / case["clean"])[0]
        assert sorted(got.values) == pytest.approx(sorted(want.values), abs=1e-3), case["file"]
        if case["same_times"]:
            times = [sorted(str(time)[:19] for time in one.to_table()["ds"].to_pylist()) for one in (got, want)]
            assert times[0] == times[1], case["file"]
