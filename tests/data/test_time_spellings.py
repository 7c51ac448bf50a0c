"""The same times, however they are written, give the same events."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

from mpppfw import InputError, MpppfwWarning, read_events
from mpppfw.data.conform import conform, read_like

pytestmark = pytest.mark.filterwarnings("error::mpppfw.MpppfwWarning")

MINUTES = np.random.default_rng(0).integers(0, 120 * 1440, 200)
TIMES = pd.Timestamp("2022-11-01") + pd.to_timedelta(MINUTES, "min")
HOURS = MINUTES % 1440 / 60
DAILY = {"periodic": {"t": 24}, "time_unit": "hours"}
UNIX = (TIMES - pd.Timestamp(0)) // pd.Timedelta(1, "s")
SERIALS = (TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta(1, "D")


def table(times, **columns):
    return io.StringIO(pd.DataFrame({"subject": "a", "t": times, **columns}).to_csv())


def read(times, **keys):
    return read_events(table(times), **keys)


def assert_numbers(events, expected):
    np.testing.assert_allclose(events.points[:, -1], expected, atol=1e-6)


@pytest.mark.parametrize(
    "layout",
    [
        *(
            f"%Y-%m-%d %H:%M:%S{zone}"
            for zone in ("+05:30", " UTC+05:30", " UTC+5:30", " (UTC+05:30)", " +0530 IST", " IST")
        ),
        "%Y-%m-%dT%H:%M+05:30[Asia/Kolkata]",
        "%Y-%m-%d %H:%M Asia/Kolkata",
        "%a %b %d %Y %H:%M:%S GMT+0530 (India Standard Time)",
        "%a %b %d %H:%M:%S +0530 %Y",
        "%a %b %d %H:%M:%S %Y +0530",
        "%a, %d %b %Y %H:%M:%S +0530",
        "%d/%b/%Y:%H:%M:%S +0530",
        "%m/%d/%y %I:%M %p GMT+5:30",
        "%Y%m%dT%H%M%S+0530",
    ],
)
def test_zones_as_text(layout):
    assert_numbers(read(TIMES.strftime(layout), time_zone="Asia/Kolkata", **DAILY), HOURS)


@pytest.mark.parametrize("zone", ["-08", " UTC−08:00", " GMT-8", " PST"])
def test_zones_west_of_greenwich(zone):
    assert_numbers(read(TIMES.strftime(f"%Y-%m-%d %H:%M{zone}"), time_zone="UTC", **DAILY), (HOURS + 8) % 24)


def test_an_ambiguous_zone_is_asked_for():
    with pytest.raises(InputError, match=r"data\.time_zone"):
        read(TIMES.strftime("%Y-%m-%d %H:%M CST"))


def test_a_cycle_follows_the_clock_as_written():
    text = TIMES.strftime("%Y-%m-%dT%H:%M") + np.resize(["+01:00", "-05:00", "+02:00", "Z"], len(TIMES))
    events = read(text, **DAILY)
    objects = {"subject": ["a"] * len(text), "t": list(map(datetime.datetime.fromisoformat, text))}
    assert_numbers(events, HOURS)
    assert_numbers(read_events(objects, **DAILY), HOURS)
    assert_numbers(read(text, date_format="%Y-%m-%dT%H:%M%z", **DAILY), HOURS)
    assert_numbers(read(text, periodic="t", domain=[0, 24], time_unit="hours"), HOURS)
    assert_numbers(read_like(table(text[3:5]), events.domain, events.columns), HOURS[3:5])
    assert_numbers(read_like(table(text[3::4]), events.domain, events.columns), HOURS[3::4])
    assert_numbers(conform(read(text[3::4], **DAILY), events.domain), HOURS[3::4])
    with pytest.raises(InputError, match="Read them as"):
        conform(read(text), events.domain)
    with pytest.warns(MpppfwWarning, match=r"another place.*leave out data\.time_zone"):
        read(text, time_zone="Europe/Paris", **DAILY)


@pytest.mark.parametrize(
    "values",
    [
        *(UNIX * scale for scale in (1, 10**3, 10**6, 10**9)),
        *(
            TIMES.strftime(layout).astype("int64")
            for layout in ("%H%M", "%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H%M%S")
        ),
    ],
)
def test_numbers_that_can_only_be_times(values):
    events = read(values, **DAILY)
    assert_numbers(events, HOURS)
    assert_numbers(read_like(table(values[:1]), events.domain, events.columns), HOURS[:1])


@pytest.mark.parametrize(
    ("values", "keys", "layout"),
    [
        (SERIALS, DAILY, "excel"),
        (SERIALS, {"periodic": {"t": 24}}, "excel"),
        (UNIX, {"periodic": {"t": 24}}, "unix"),
        (TIMES.strftime("%H%M"), {}, "%H%M"),
        (TIMES.strftime("%H%M"), {"domain": [0, 2400]}, "%H%M"),
        (TIMES.strftime("%H%M"), {"periodic": {"t": 2400}}, "%H%M"),
        (TIMES.strftime("%H.%M"), DAILY, "%H.%M"),
    ],
)
def test_numbers_that_may_be_times_are_questioned(values, keys, layout):
    with pytest.warns(MpppfwWarning) as caught:
        read(values, **keys)
    assert f"data.date_format={layout} " in str(caught[0].message)
    assert_numbers(read(values, date_format=layout, **DAILY), HOURS)


def test_numbers_that_serve_as_they_are_stay():
    assert_numbers(read(UNIX), UNIX)
    assert_numbers(read(UNIX, periodic={"t": 86400}), HOURS * 3600)
    assert_numbers(read(SERIALS, periodic={"t": 1}), HOURS / 24)
    rng = np.random.default_rng(1)
    for values in (rng.integers(0, 2400, 50), rng.integers(0, 48, 500) * 50, rng.integers(0, 60, 500)):
        assert_numbers(read(values), values)


def test_dates_as_digits():
    assert_numbers(read(TIMES.strftime("%Y%m%d")), MINUTES // 1440 - MINUTES.min() // 1440)
    within = read(TIMES.strftime("%y%j"), date_format="%y%j", domain=[22305, 23365])
    assert_numbers(within, MINUTES // 1440)


@pytest.mark.parametrize("layout", ["%d%m%Y", "%m%d%Y", "%y%m%d", "%Y%j"])
def test_digits_that_may_be_dates_are_questioned(layout):
    with pytest.warns(MpppfwWarning, match=f"data.date_format={layout} "):
        read(TIMES.strftime(layout))
    assert read(TIMES.strftime(layout), date_format=layout).to_frames()[0].t.tolist() == list(
        TIMES.normalize()
    )


def test_a_layout_of_digits_leaves_other_coordinates_alone():
    x = MINUTES % 50
    events = read_events(table(TIMES.hour * 100 + TIMES.minute, x=x), date_format="%H%M")
    np.testing.assert_allclose(events.points, np.column_stack([x, HOURS]))
    assert_numbers(read([5, 123, 2400], date_format="%H%M", domain=[0, 24]), [5 / 60, 83 / 60, 24])
    with pytest.raises(InputError, match=r"'?9999'? at row 4.*na_values"):
        read([5, 123, 9999], date_format="%H%M")


@pytest.mark.parametrize("layout", ["%d-%b-%y", "%m/%d/%y", "%d%b%y", "%b %d, %y"])
@pytest.mark.parametrize("years", [(1970, 1989), (1990, 2020)])
def test_two_digit_years_stay_together(layout, years):
    dates = pd.date_range(f"{years[0]}-01-15", f"{years[1]}-12-31", freq="97D")
    assert read(dates.strftime(layout)).to_frames()[0].t.tolist() == dates.tolist()


def test_a_doubtful_century_is_told_and_the_domain_settles_it():
    dates = pd.date_range("1950-01-15", "1975-12-31", freq="97D")
    with pytest.warns(MpppfwWarning, match="century was guessed.*1950 to 1975"):
        read(dates.strftime("%d.%m.%y"))
    events = read(dates.strftime("%d.%m.%y"), domain=["1850-01-01", "1880-01-01"])
    assert events.to_frames()[0].t.dt.year.tolist() == (dates.year - 100).tolist()
    with pytest.warns(MpppfwWarning) as caught:
        read(TIMES.strftime("%y-%m-%d"))
    assert "%y-%m-%d" in str(caught[-1].message)


SECONDS = MINUTES % 720
CLOCKS = [f"{s // 60}:{s % 60:02}" for s in SECONDS]


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (CLOCKS, {"time_unit": "minutes", "domain": [0, 12]}),
        (SECONDS // 60 * 100 + SECONDS % 60, {"time_unit": "minutes", "domain": [0, 12]}),
        (CLOCKS, {"date_format": "%M:%S", "domain": ["0:00", "12:00"]}),
        ([f"{clock}.0" for clock in CLOCKS], {}),
        ([clock if s >= 60 else f"{s}.0" for clock, s in zip(CLOCKS, SECONDS, strict=True)], {}),
        ([f"PT{s // 60:02}M{s % 60:02}.00S" for s in SECONDS], {"time_unit": "minutes"}),
        ([f"{s // 60}m {s % 60}s" for s in SECONDS], {"time_unit": "minutes"}),
        ([f"{s // 60}-{s % 60}" for s in SECONDS], {"date_format": "%M-%S"}),
        (pd.to_timedelta(SECONDS, "s"), {"time_unit": "minutes"}),
    ],
)
def test_game_clocks(values, keys):
    events = read(values, **keys)
    assert events.domain.axes[0].label == "t (minutes)"
    assert_numbers(events, SECONDS / 60)
    assert_numbers(read_like(table(values[:2]), events.domain, events.columns), SECONDS[:2] / 60)


def test_a_clock_that_may_count_either_is_questioned():
    with pytest.warns(MpppfwWarning, match="data.date_format=%M:%S"):
        read(CLOCKS, time_unit="seconds")
    assert_numbers(read(CLOCKS, time_unit="minutes", date_format="%H:%M"), SECONDS)
    assert_numbers(read(TIMES.strftime("%H:%M"), time_unit="minutes"), HOURS * 60)
    assert_numbers(read(["59:30", "1:02:00", "-0:30"]), [59.5, 62, -0.5])


@pytest.mark.parametrize(
    "exposures",
    [
        ["27:30", "5:15", "62:00"],
        ["27:30", "5:15", "1:02:00"],
        ["27:30:00", "5:15", "62:00:00"],
        ["27.000000:30", "5:15", "62"],
        ["PT27M30.00S", "PT05M15.00S", "PT1H2M"],
        pd.to_timedelta([27.5, 5.25, 62], "min"),
    ],
)
def test_exposures_as_durations(exposures):
    listed = pd.DataFrame({"subject": list("abc"), "exposure": exposures})
    for subjects in (listed, io.StringIO(listed.to_csv())):
        assert read([0, 1], subjects=subjects).exposure.tolist() == [27.5, 5.25, 62]


def test_dates_with_no_time_of_day():
    with pytest.warns(MpppfwWarning, match="no daily cycle"):
        read(TIMES.date, **DAILY)
    noons = TIMES.normalize() + pd.Timedelta(hours=12)
    with pytest.warns(MpppfwWarning, match="no daily cycle"):
        read(noons, **DAILY)
    with pytest.warns(MpppfwWarning, match="stand-in for unknown times"):
        read(TIMES.where(np.arange(200) >= 30, noons), **DAILY)
    assert not read(TIMES.date, periodic={"t": 7}, time_unit="days").warnings
    some = TIMES.where(np.arange(200) >= 30, TIMES.normalize())
    for values in (some, some.astype(str).str.removesuffix(" 00:00:00")):
        assert not read_events({"subject": np.arange(200) % 2, "t": TIMES}, **DAILY).warnings
        with pytest.warns(MpppfwWarning, match=r"30 dates with no time of day.*data\.missing=drop"):
            read(values, **DAILY)
        with pytest.warns(MpppfwWarning, match="left out"):
            assert_numbers(read(values, missing="drop", **DAILY), HOURS[30:])
    assert not read(TIMES.floor("h").astype(str).str.removesuffix(" 00:00:00"), **DAILY).warnings
