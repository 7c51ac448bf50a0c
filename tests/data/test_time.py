"""Dates, times of day and durations as coordinates."""

import datetime
import io

import pandas as pd
import pytest

from mpppfw import InputError, MpppfwWarning, read_events
from mpppfw.data.geometry.clock import Clock

TIMES = pd.to_datetime(["2024-01-31 06:00", "2024-02-10 18:00"])


def read(times, **keys):
    return read_events(io.StringIO(pd.DataFrame({"subject": "a", "t": times}).to_csv()), **keys)


def numbers(events):
    return events.points.ravel().tolist()


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y, %H:%M",
        "%d-%b-%Y %H:%M",
        "%B %d, %Y %H:%M",
    ],
)
def test_layouts(layout):
    events = read(TIMES.strftime(layout))
    assert numbers(events) == [0.25, 10.75]
    assert events.domain.axes[0].label == "t (days since 2024-01-31)"


def test_frames_and_workbooks(tmp_path):
    frame = pd.DataFrame({"subject": "a", "t": TIMES})
    frame.to_excel(tmp_path / "a.xlsx")
    assert numbers(read_events(frame)) == numbers(read_events(tmp_path / "a.xlsx")) == [0.25, 10.75]
    assert numbers(read_events(frame.assign(t=TIMES.date), time_unit="hour")) == [0, 240]


def test_the_order_of_day_and_month_is_never_guessed():
    dates = ["01/02/2024", "01/03/2024"]
    with pytest.raises(InputError, match=r"data\.date_format=dayfirst"):
        read(dates)
    assert numbers(read(dates, date_format="dayfirst")) == [0, 29]
    assert numbers(read(dates, date_format="monthfirst", time_unit="days")) == [0, 1]
    assert numbers(read([20240201, 20240301], date_format="%Y%m%d")) == [0, 29]


def test_zones():
    offsets = ["2024-03-30T12:00+01:00", "2024-03-31T12:00+02:00"]
    assert (numbers(read(offsets)), read(offsets).domain.axes[0].clock.zone) == ([11, 34], "UTC")
    local = pd.to_datetime(["2024-03-30 12:00", "2024-03-31 12:00"])
    for events in (
        read(offsets, time_zone="Europe/Paris"),
        read(local, time_zone="Europe/Paris"),
        read_events(subject=[1, 1], coords=local.tz_localize("Europe/Paris")),
    ):
        assert numbers(events) == [12, 35]
        assert events.domain.axes[0].clock == Clock("2024-03-30", "hours", "Europe/Paris")
    fixed = read_events(subject=[1, 1], coords=local.tz_localize("-03:30"))
    assert (numbers(fixed), fixed.domain.axes[0].clock.zone) == ([12, 36], "-03:30")
    with pytest.warns(MpppfwWarning, match="daylight saving"):
        read(["2024-10-27 02:30", "2024-10-28"], time_zone="Europe/Paris")


def test_a_daily_cycle_follows_the_wall_clock():
    times = ["2024-01-15 09:30", "2024-07-15 09:30", "2024-07-16 23:00"]
    events = read(times, periodic={"t": 24}, time_unit="hours", time_zone="America/Chicago")
    assert numbers(events) == [9.5, 9.5, 23]
    assert numbers(read(["2024-01-15", "2024-01-21"], periodic={"t": 7}, time_unit="days")) == [0, 6]


def test_a_range_of_dates():
    for domain in (["2024-01-01", "2025-01-01"], [[datetime.date(2024, 1, 1), pd.Timestamp("2025-01-01")]]):
        events = read(TIMES, domain=domain)
        assert (numbers(events), events.domain.measure) == ([30.25, 40.75], 366)


def test_times_of_day_and_durations():
    events = read(["12:30 AM", "5:45:36 pm", "23:00"], periodic="t")
    assert (numbers(events), events.domain.measure) == ([0.5, 17.76, 23], 24)
    assert numbers(read_events(subject=[1, 1], coords=[datetime.time(1), datetime.time(2, 30)])) == [1, 2.5]
    events = read_events(subject=[1, 1], coords=pd.to_timedelta(["1s", "1min"]))
    assert (numbers(events), events.domain.axes[0].label) == ([1, 60], "x (seconds)")


@pytest.mark.parametrize(
    ("times", "keys", "message"),
    [
        (["2024-01-01", "2024-02-30"], {}, "'2024-02-30' at row 3"),
        (["2024-01-01", "soon"], {}, "'soon' at row 3"),
        (["2024-13-01", "2024-01-01"], {}, "'2024-13-01' at row 2"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], {}, "no time zone"),
        (TIMES, {"domain": [0, 9]}, "two dates"),
        (TIMES, {"periodic": "t"}, "a period and its unit"),
        (TIMES, {"time_zone": "Mars/Olympus"}, "not a time zone"),
        (TIMES, {"time_unit": "moons"}, "'days'"),
        (TIMES, {"domain": ["2024-02-01", "2024-03-01"]}, "outside.*2024-01-31T06:00"),
    ],
)
def test_errors(times, keys, message):
    with pytest.raises(InputError, match=message):
        read(times, **keys)
