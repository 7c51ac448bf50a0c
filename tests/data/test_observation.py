"""Reading each subject's window and zero."""

import numpy as np
import pandas as pd
import pytest

from mpppfw import InputError, MpppfwWarning, read_events
from mpppfw.data.conform import conform, read_like

EVENTS = pd.DataFrame({"subject": ["a", "a", "b", "b"], "t": [101.5, 104.0, 212.0, 215.5]})
SUBJECTS = pd.DataFrame(
    {"subject": ["c", "b", "a"], "onset": [300, 210, 100], "start": [301, 208, 100], "stop": [309, 216, 104]}
)
KEYS = {"window": {"t": ["start", "stop"]}, "origin": {"t": "onset"}}


def as_dates(table, zone=None):
    start = pd.Timestamp("2024-05-01", tz=zone)
    times = [name for name in table if name != "subject"]
    return table.assign(**{name: start + pd.to_timedelta(table[name], "D") for name in times})


@pytest.mark.parametrize("spelt", [lambda table: table, as_dates, lambda table: as_dates(table, "UTC")])
def test_windows_move_with_the_origin(spelt):
    events = read_events(spelt(EVENTS), subjects=spelt(SUBJECTS), **KEYS)
    assert events.points.ravel().tolist() == [1.5, 4, 2, 5.5]
    assert events.windows.tolist() == [[[0, 4]], [[-2, 6]], [[1, 9]]]
    assert events.domain.bounds.tolist() == [[-2, 9]]
    assert events[[2, 0]].windows.tolist() == [[[1, 9]], [[0, 4]]]
    new = read_like(spelt(EVENTS), events.domain, events.columns, subjects=spelt(SUBJECTS))
    np.testing.assert_array_equal(new.windows, events.windows)


def test_columns_of_the_events_values_and_open_ends():
    table = EVENTS.merge(SUBJECTS)
    assert read_events(table, window=["start", "stop"]).windows.tolist() == [[[100, 104]], [[208, 216]]]
    assert read_events(table, window={"t": [0, "stop"]}).windows.tolist() == [[[0, 104]], [[0, 216]]]
    events = read_events(table.assign(x=[1, 2, 3, 4]), window={"t": [None, "stop"]})
    assert events.windows[0].tolist() == [[-np.inf, np.inf], [-np.inf, 104]]
    assert events.domain.bounds.tolist() == [[1, 4], [101.5, 216]]


def test_windows_of_dates_follow_the_models_clock():
    table = as_dates(EVENTS.merge(SUBJECTS))
    fitted = read_events(table, window=["start", "stop"])
    late = read_events(table[2:], window=["start", "stop"], time_unit="hours")
    np.testing.assert_allclose(conform(late, fitted.domain).windows, fitted.windows[1:])
    rows, subjects = fitted.to_frames()
    again = read_events(rows, subjects=subjects, window=["t_start", "t_stop"])
    np.testing.assert_allclose(again.windows, fitted.windows)


def test_a_window_may_pass_the_end_of_a_cycle():
    nights = pd.DataFrame({"subject": 1, "t": [23.0, 1.0, 12.0], "from": 22, "to": 6})
    events = read_events(nights, periodic={"t": 24}, window=["from", "to"], outside="drop")
    assert (events.windows.tolist(), events.points.ravel().tolist()) == ([[[22, 30]]], [23, 1])


@pytest.mark.parametrize(("last", "window"), [(9, [-0.5, 9.5]), (10, [-0.5, 10.5])])
def test_a_rounded_stop_holds_its_cell_if_it_has_events(last, window):
    days = pd.DataFrame({"subject": 1, "t": np.arange(last + 1).repeat(3)})
    events = read_events(days, window=[0, 10])
    assert events.windows[0].tolist() == events.domain.bounds.tolist() == [window]


def test_a_days_events_may_be_dated_before_the_window_opens():
    days = pd.DataFrame({"subject": 1, "t": pd.date_range("2024-01-01", periods=5).repeat(5)})
    events = read_events(days, window=["2024-01-01 18:00", "2024-01-05 06:00"])
    assert (events.n_events, events.windows.tolist()) == (25, [[[0.75, 4.25]]])


@pytest.mark.parametrize(
    ("change", "message", "remedy", "counts"),
    [
        (
            {"stop": [309, 213, 104]},
            "1 event outside the subject's own window.*row 3.*'b'",
            "outside",
            [2, 1, 0],
        ),
        ({"stop": [309, None, 104]}, "'stop'.*no value for 1 subject \\('b'\\)", "missing", [2, 0]),
        ({"stop": [8, 8, 4]}, "stops before it starts", None, None),
        ({"start": [0, 0, 0], "stop": [8, 8, 4]}, "same raw values", None, None),
        ({"start": pd.Timestamp("2024-01-01")}, "holds dates, but the events' 't' holds numbers", None, None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*had to be left out")
def test_faults_and_their_remedies(change, message, remedy, counts):
    subjects = SUBJECTS.assign(**change)
    with pytest.raises(InputError, match=message):
        read_events(EVENTS, subjects=subjects, **KEYS)
    if remedy:
        assert read_events(EVENTS, subjects=subjects, **KEYS, **{remedy: "drop"}).counts.tolist() == counts


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"window": {"t": ["start", "stpo"]}}, "Did you mean 'stop'"),
        ({"window": {"t": "stop"}}, "start and stop"),
        ({"window": {"time": ["start", "stop"]}}, "coordinates are 't'"),
        ({"origin": {"t": "t"}}, "varies within"),
    ],
)
def test_keys_that_cannot_be_meant(keys, message):
    with pytest.raises(InputError, match=message):
        read_events(EVENTS, subjects=SUBJECTS, **keys)


def test_an_exposure_that_is_the_windows_length():
    lengths = SUBJECTS["stop"] - SUBJECTS["start"]
    with pytest.warns(MpppfwWarning, match="count twice.*data.exposure=false"):
        read_events(EVENTS, subjects=SUBJECTS.assign(exposure=(lengths / 60).round(3)), **KEYS)
    assert read_events(EVENTS, subjects=SUBJECTS.assign(exposure=[1, 5, 2]), **KEYS).warnings == ()
