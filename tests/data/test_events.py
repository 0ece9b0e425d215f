"""Events, and the times that a user names in an option."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from chordcast.data.options import ReadOptions
from chordcast.data.side import events as event_tables
from chordcast.data.side.matching import Matcher
from chordcast.data.source import SeriesKeys, SourceInfo
from chordcast.data.spellings.spans import Span, parse_range
from chordcast.errors import InputError


def read_events(data, **facts):
    info, matcher = SourceInfo("", 2, 2, 1, "daily", (), **facts), Matcher(SeriesKeys(["007", "b"]))
    return event_tables.read_events(data, matcher, info, ReadOptions())[0]


def shown(*stamps):
    return " ".join(str(np.datetime64(stamp, "us"))[:16] for stamp in stamps)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("2020-03:2020-06", "2020-03-01T00:00 2020-06-30T23:59"),
        ("2020Q2", "2020-04-01T00:00 2020-06-30T23:59"),
        ("2020:2021", "2020-01-01T00:00 2021-12-31T23:59"),
        ("2020-03-15T08:00:2020-03-15T10:30", "2020-03-15T08:00 2020-03-15T10:30"),
        ("2020-03-15 08:00:2020-03-16", "2020-03-15T08:00 2020-03-16T23:59"),
        ("2020-03-15T08:00", "2020-03-15T08:00 2020-03-15T08:00"),
        ("2020-W02:15/03/2020", "2020-01-06T00:00 2020-03-15T23:59"),
        ((date(2020, 3, 1), pd.Period("2020-04")), "2020-03-01T00:00 2020-04-30T23:59"),
        ((np.datetime64("2020-03"), pd.Timestamp("2020-04-02")), "2020-03-01T00:00 2020-04-02T23:59"),
    ],
)
def test_a_range_runs_from_its_first_instant_to_its_last(given, expected):
    span = parse_range(given, "--exclude")
    assert shown(span.first, span.last) == expected


def test_counted_periods_are_numbers_and_an_end_may_be_open():
    assert parse_range("2020:2031", "--exclude", counted=True) == Span(2020, 2031)
    assert parse_range(":5", "--exclude", counted=True).covers(np.array([-9, 5, 6])).tolist() == [True, True, False]


@pytest.mark.parametrize("given", ["2021:2020", "01/02/2020:2021", "soon:2020", ":", "", (1, 2, 3)])
def test_a_bad_range_names_its_option(given):
    with pytest.raises(InputError, match="--exclude"):
        parse_range(given, "--exclude")


def test_events_are_read_in_any_usual_spelling(saved):
    text = "Campaigns\n\nEvent;From;To;SKU\nSale;01.03.2024;15.03.2024;007\nFête;02.04.2024;;\n"
    events = read_events(saved(text.encode("cp1252")))
    assert [(event.name, shown(event.start, event.end), event.ids) for event in events] == [
        ("Fête", "2024-04-02T00:00 2024-04-02T23:59", None),
        ("Sale", "2024-03-01T00:00 2024-03-15T23:59", ("007",)),
    ]
    frame = pd.DataFrame({"name": ["Fête"], "start": pd.to_datetime(["2024-04-02"])})
    assert read_events(frame) == events[:1]


def test_ambiguous_event_dates_follow_the_input_or_are_refused(saved):
    path = saved("name,start\nSale,01/02/2024\n")
    (event,) = read_events(path, date_order="mdy")
    assert shown(event.start) == "2024-01-02T00:00"
    with pytest.raises(InputError, match="row 2.*day-first or month-first"):
        read_events(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,when\na,2024-01-01\n", "no column 'start'"),
        ("name,start,end\na,2024-02-01,2024-01-01\n", "row 2: the event ends before it starts"),
        ("name,start\na,2024-02-01\n,2024-02-01\n", "row 3: it has no name"),
        ("holiday,ds,lower_window\na,2024-02-01,2\n", "row 2: lower_window is above zero"),
    ],
)
def test_bad_events_are_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_events(saved(text))


def test_one_event_in_several_spellings_has_one_name(saved):
    events = read_events(saved("name,start\nSale,2024-01-05\nsale.,2024-02-05\nSale,2024-03-05\nFair,2024-04-05\n"))
    assert sorted(event.name for event in events) == ["Fair", "Sale", "Sale", "Sale"]


def test_prophets_windows_widen_an_event_by_whole_days(saved):
    (event,) = read_events(saved("holiday,ds,lower_window,upper_window\nEaster,2024-03-31,-2,1\n"))
    assert shown(event.start, event.end) == "2024-03-29T00:00 2024-04-01T23:59"
