import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar
from table_forms import as_frame, read

from chordcast.data.collection import Collection
from chordcast.errors import DataError


def frame_of(times, name="a"):
    return pd.DataFrame({"unique_id": name, "ds": times, "y": np.arange(len(times), dtype=float)})


def future(data, horizon=1, **options):
    return as_frame(read(data, **options)[0].future_keys(horizon)).ds.tolist()


SEASONS = {
    "YS": (), "YE-JUN": (), "2YS": (), "6MS": (2,), "QS-FEB": (4,), "QE": (4,), "BQE": (4,), "MS": (12,), "ME": (12,),
    "BMS": (12,), "BME": (12,), "2MS": (6,), "SMS": (24,), "SME": (24,), "4W": (13,), "2W-TUE": (26.09,),
    "W-SUN": (52.18,), "W-WED": (52.18,), "D": (7, 365.25), "B": (5,), "bh": (8, 40), "6h": (4, 28), "h": (24, 168),
    "30min": (48, 336), "min": (60, 1440), "10s": (6, 360),
}  # fmt: skip


@pytest.mark.parametrize("freq", SEASONS)
def test_a_calendar_continues_as_pandas_would(freq):
    times = pd.date_range("1990-01-01", periods=100, freq=freq)
    collection, info = read(frame_of(times[:70]).sample(frac=1, random_state=0))
    assert as_frame(Collection.from_bytes(collection.to_bytes()).future_keys(30)).ds.tolist() == list(times[70:])
    assert collection.series(0).tolist() == list(range(70))
    assert info.seasons == SEASONS[freq]


def test_each_series_keeps_its_own_weekday_or_day_of_the_month():
    weeks = [frame_of(pd.date_range("2020-01-01", periods=9, freq=freq), freq) for freq in ("W-FRI", "W-SUN")]
    assert future(pd.concat(weeks)) == [pd.Timestamp("2020-03-06"), pd.Timestamp("2020-03-08")]
    days = [["2020-12-30", "2021-01-30", "2021-02-28"], ["2020-12-31", "2021-01-31", "2021-02-28"], ["2021-02-15"]]
    months = pd.concat(frame_of(pd.to_datetime(own), own[0]) for own in days)
    assert future(months) == list(pd.to_datetime(["2021-03-30", "2021-03-31", "2021-03-15"]))


def test_holidays_keep_the_week_in_step():
    open_days = pd.date_range("2023-01-03", "2023-12-29", freq=pd.offsets.CDay(calendar=USFederalHolidayCalendar()))
    collection, info = read(frame_of(open_days).assign(y=open_days.weekday))
    history = as_frame(collection.to_table())
    assert history.ds.tolist() == list(pd.bdate_range("2023-01-03", "2023-12-29"))
    assert (history.y == history.ds.dt.weekday)[history.ds.isin(open_days)].all()
    assert (info.freq, info.seasons) == ("business", (5,))
    assert any("holidays" in note for note in info.notes)


def test_a_shop_that_closes_on_sundays_has_a_week_of_six():
    days = pd.date_range("2023-01-02", periods=62, freq=pd.offsets.CDay(weekmask="Mon Tue Wed Thu Fri Sat"))
    assert read(frame_of(days[:60]))[1].seasons == (6,)
    assert future(frame_of(days[:60]), 2) == list(days[60:])


def test_a_date_moved_by_a_holiday_stays_in_its_period():
    fridays = pd.Series(pd.date_range("2023-01-06", periods=20, freq="W-FRI"))
    fridays[[13, 19]] -= pd.Timedelta(days=1)
    assert future(frame_of(fridays)) == [pd.Timestamp("2023-05-26")]
    assert read(frame_of(fridays))[0].series(0).tolist() == list(range(20))


def test_readings_a_few_seconds_off_the_hour_are_hourly():
    hours = pd.date_range("2023-01-01", periods=50, freq="h")
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-40, 40, 50), unit="s")
    assert future(frame_of(hours + jitter)) == [pd.Timestamp("2023-01-03 02:00")]


@pytest.mark.parametrize("written", ["timestamps", "offsets", "local times"])
@pytest.mark.parametrize("freq", ["h", "15min", "D", "W-SUN", "MS"])
@pytest.mark.parametrize(("zone", "start"), [("Europe/Berlin", "2023-03-20"), ("America/New_York", "2023-11-01")])
def test_zones_continue_across_daylight_saving(saved, written, freq, zone, start):
    times = pd.date_range(start, periods={"15min": 1000, "MS": 40}.get(freq, 500), freq=freq, tz=zone)
    count = len(times) * 7 // 10
    data, options = frame_of(times[:count]), {}
    if written == "local times":
        data, options = data.assign(ds=data.ds.dt.tz_localize(None)), {"timezone": zone}
    collection, _ = read(data if written == "timestamps" else saved(data.to_csv(index=False)), **options)
    assert collection.series(0).tolist() == list(range(count))
    continued = collection.future_keys(len(times) - count)["ds"].to_pylist()
    assert [time.isoformat() for time in continued] == [time.isoformat() for time in times[count:]]


def test_an_hour_that_the_clocks_skipped_is_named():
    with pytest.raises(DataError, match="row 27.*never happened in Europe/Berlin"):
        read(frame_of(pd.date_range("2023-03-25", periods=99, freq="h")), timezone="Europe/Berlin")


def test_two_digit_years_cross_the_century(saved):
    months = pd.date_range("1965-01-01", "2005-12-01", freq="MS")
    assert future(saved(frame_of(months.strftime("%b-%y")).to_csv(index=False))) == [pd.Timestamp("2006-01-01")]


def test_a_count_keeps_its_step():
    assert future(frame_of([10, 20, 30, 50]), 2) == [60, 70]


@pytest.mark.parametrize(
    ("freq", "rule"),
    [("monthly", "MS"), ("ME", "ME"), ("W-SUN", "W-SUN"), ("QE-NOV", "QE-NOV"), ("daily", "D"), ("YS", "YS")],
)
def test_transactions_become_the_periods_that_pandas_makes(freq, rule):
    random = np.random.default_rng(1)
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 900 * 86400, 600), unit="s")
    sales = pd.DataFrame(
        {"invoice": [f"R{row}" for row in range(600)], "Date": times, "Qty": random.integers(1, 4, 600)}
    )
    history = as_frame(read(sales, freq=freq, aggregate="sum")[0].to_table())
    expected = sales.resample(rule, on="Date").Qty.sum()
    assert (history.ds.tolist(), history.y.tolist()) == (list(expected.index), expected.tolist())


def test_an_unfinished_last_period_is_pointed_out():
    notes = read(frame_of(pd.date_range("2020-01-01", "2020-03-10")), freq="monthly", aggregate="sum")[1].notes
    assert any("part-way through the last period" in note for note in notes)
