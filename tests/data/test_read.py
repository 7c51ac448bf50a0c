"""Ids, marks, subjects, domains, and what is refused."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shapely

from mpppfw import InputError, MpppfwWarning, read_events

TABLE = {"subject": ["b", "a", "b", "c"], "x": [0.0, 1, 2, 4], "y": [1.0, 3, 2, 2], "mark": [1, 0, 0, 1]}


def csv(**columns):
    return io.StringIO(pd.DataFrame(columns).to_csv(index=False))


def spread(**columns):
    """A file with these columns, and whichever of subject and x they lack."""
    rows = len(next(iter(columns.values())))
    return csv(**({"subject": ["a"] * rows, "x": range(rows)} | columns))


def test_defaults_are_stated():
    events = read_events(TABLE)
    assert (events.subjects.tolist(), events.counts.tolist()) == (["a", "b", "c"], [1, 2, 1])
    assert events.owner.dtype == np.int32
    assert events.exposure.tolist() == [1, 1, 1]
    assert events.domain.bounds.tolist() == [[0, 4], [1, 3]]
    assert "exposure 1" in events.notes[0]
    assert "bounding box" in events.notes[1]
    assert repr(events) == "<Events: 4 events of 3 subjects; 2 distinct marks; x 0 to 4, y 1 to 3>"


def test_false_ignores_a_column():
    events = read_events(TABLE | {"exposure": [-1] * 4}, mark=False, exposure=False)
    assert (events.marks, events.exposure.tolist()) == (None, [1, 1, 1])


@pytest.mark.parametrize(
    ("written", "ids"),
    [
        (["10", "9.0", "9"], [9, 10]),
        (["007", "7"], ["007", "7"]),
        (["NA", "null", " NA "], ["NA", "null"]),
        (["1.0", "1.1", "1.10"], ["1.0", "1.1", "1.10"]),
        (["9007199254740993", "9007199254740992"], [9007199254740992, 9007199254740993]),
        (["99999999999999999999", "1"], ["1", "99999999999999999999"]),
        (["1e3", "1000"], ["1000", "1e3"]),
    ],
)
def test_ids_in_files(written, ids):
    assert read_events(spread(subject=written)).subjects.tolist() == ids


def test_ids_in_frames():
    def ids(values):
        return read_events({"subject": values, "x": [0, 1]}).subjects.tolist()

    assert ids(["10", "9"]) == ["10", "9"]
    assert repr(ids([10.0, 9.0])) == "[9, 10]"
    assert ids([2, "a"]) == ["2", "a"]
    assert ids(pd.to_datetime(["2024-01-02", "2024-01-01"])) == ["2024-01-01", "2024-01-02"]
    with pytest.warns(MpppfwWarning, match="different subjects"):
        assert ids(["Ann", "ann"]) == ["Ann", "ann"]


@pytest.mark.parametrize(
    ("written", "levels"),
    [
        (["1", "0.0"], [0, 1]),
        (["1.5", "2"], [1.5, 2.0]),
        (["TRUE", "false"], [False, True]),
        (["NA", "EU"], ["EU", "NA"]),
        (["+", "-"], ["+", "-"]),
        (["01", "1"], ["01", "1"]),
    ],
)
def test_marks_keep_their_kind(written, levels):
    assert repr(read_events(spread(mark=written)).marks.values.tolist()) == repr(levels)


def test_mark_levels_are_merged_aloud():
    with pytest.warns(MpppfwWarning, match="'MADE' became 'made'"):
        events = read_events(spread(mark=["MADE", "made", " made", "missed"]))
    assert (events.marks.values.tolist(), events.marks.counts.tolist()) == (["made", "missed"], [3, 1])
    assert "merged" in events.warnings[0]


def test_the_subjects_table_joins_by_id_and_adds_subjects_without_events():
    people = {"who": ["30", "4", "1688"], "min": [0, 2.5, 9], "full": ["C", "", "A"], "team": list("uvv")}
    keys = {"exposure": "MIN", "name": "full", "truth": "team"}
    for id_column in ("who", None):
        events = read_events(
            spread(subject=["1688.0", "4"]), subjects=csv(**people), subjects_id=id_column, **keys
        )
        assert events.subjects.tolist() == [4, 30, 1688]
        assert events.owner.tolist() == [2, 0]
        assert events.exposure.tolist() == [2.5, 0, 9]
        assert (events.names.tolist(), events.truth.tolist()) == (["4", "C", "A"], ["v", "u", "v"])


def test_the_id_column_is_not_guessed_from_a_coincidence():
    table = {"subject": [0, 1], "x": [0, 1]}
    by_index = pd.DataFrame({"exposure": [3, 4]}, index=np.array([1, 0]).astype(str))
    assert read_events(table, subjects=by_index).exposure.tolist() == [4, 3]
    assert read_events(table, subjects=csv(**{"Player id": [0, 1, 2]})).n_subjects == 3
    with pytest.raises(InputError, match=r"data\.subjects_id"):
        read_events(table, subjects=csv(id=[0, 5], rank=[1, 0]))


def test_binned_marks_from_pandas():
    events = read_events(TABLE | {"mark": pd.cut([1, 5, 5, 1], [0, 2, 9])}, coords="x,y")
    assert events.marks.values.tolist() == ["(0, 2]", "(2, 9]"]


def test_numbers_join_their_text():
    events = read_events(
        {"subject": ["10", "9"], "x": [0, 1]}, subjects=csv(subject=[9, 10], exposure=[1, 2])
    )
    assert (events.subjects.tolist(), events.exposure.tolist()) == (["10", "9"], [2, 1])
    events = read_events(
        spread(subject=["1688.0", "1,700", "a"]), subjects=csv(subject=["a", "1688", "1700"])
    )
    assert events.subjects[events.owner].tolist() == ["1688", "1700", "a"]


def test_dropped_rows_are_counted_and_their_subjects_stay():
    table = TABLE | {"x": [0, np.inf, 2, 4], "mark": [1, 0, 0, 7]}
    events = read_events(table, domain=[[0, 2], [1, 3]], outside="drop", missing="drop")
    assert events.dropped == {"missing": 1, "outside": 1}
    assert (events.counts.tolist(), events.marks.values.tolist()) == ([0, 2, 0], [0, 1])


def test_a_subject_without_an_exposure_is_dropped_aloud():
    people = {"subject": ["a", "b", "c"], "exposure": [None, 2, 3]}
    with pytest.warns(MpppfwWarning, match="'a'"):
        events = read_events(TABLE, subjects=people, missing="drop")
    assert events.subjects[events.owner].tolist() == ["b", "b", "c"]
    assert (events.exposure.tolist(), events.dropped) == ([2, 3], {"missing": 1})


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({"x": [0, np.nan, 1, np.inf]}, {}, r"'x'.*2 missing.*rows 1, 3.*data\.missing=drop"),
        ({"subject": ["a", None, "b", " "]}, {}, "'subject'.*rows 1, 3"),
        ({"subject": ["a", "#N/A", "b", "b"]}, {}, "'subject'.*row 1"),
        ({"mark": [1, None, 0, 0]}, {}, "'mark'.*row 1"),
        ({}, {"domain": [[0, 1], [1, 3]]}, r"2 events outside.*rows 2, 3.*'x'.*data\.outside=drop"),
        ({}, {"domain": [[8, 9], [1, 3]], "outside": "drop"}, "None is inside"),
        ({"exposure": [1, -1, 1, 1]}, {}, "'exposure'.*negative.*'a'"),
        ({"exposure": [1, 1, 1, 0]}, {}, "'exposure'.*zero.*'c'"),
        ({"exposure": [1, 1, 2, 1]}, {}, "'exposure'.*varies.*'b'"),
        ({"team": [1, 1, 2, 1]}, {"truth": "team"}, "'team'.*varies.*'b'"),
        ({}, {"subjects": {"subject": ["a", "b"]}}, "lacks 1 subject.*'c'"),
        ({}, {"subjects": {"subject": ["a", "b", "c", "a"]}}, "repeats 'a', at rows 0, 3"),
        ({}, {"subjects": {"id": ["a", "b"]}}, r"data\.subjects_id"),
        ({"y": [2] * 4}, {}, "'y' is constant"),
        ({}, {"mark": "marc"}, "Did you mean 'mark'"),
        ({}, {"exposure": "minutes"}, r"data\.subjects"),
        ({"z": range(4), "t": range(4)}, {}, "limit is 3"),
        ({}, {"coords": ["x", "X"]}, "twice"),
        ({"x": [1, 2]}, {}, "differ in length"),
        ({}, {"domain": [[0, 4]]}, r"one \[low, high\] for each"),
        ({}, {"domain": [[4, 0], [1, 3]]}, "low below high"),
        ({}, {"outside": "clip"}, "'error', 'drop'"),
        ({}, {"periodic": "hour"}, "coordinates are 'x', 'y'"),
        ({}, {"periodic": "x"}, "do not show the period"),
        ({}, {"periodic": {"x": 24}, "domain": [[0, 4], [1, 3]]}, "one whole cycle"),
        ({}, {"periodic": "x", "domain": shapely.box(0, 0, 5, 5)}, "lie in a polygon"),
        ({"y": [1, 2, 3, 95]}, {"lonlat": True}, "longitude and then latitude"),
        (
            {"lat": range(4), "lon": range(4)},
            {"coords": ["lat", "lon"], "lonlat": True},
            "longitude and then",
        ),
    ],
)
def test_errors_name_the_cause(change, keys, message):
    with pytest.raises(InputError, match=message):
        read_events(TABLE | change, **keys)


def test_one_mark_level_and_far_outliers_are_warned_of():
    with pytest.warns(MpppfwWarning, match="only one mark level"):
        read_events(TABLE | {"mark": [1] * 4})
    x = np.random.default_rng(0).normal(size=5000)
    assert not read_events(subject=np.zeros(5000), coords=x).warnings
    x[:3] = 100
    with pytest.warns(MpppfwWarning, match="outliers.*'x'.*except 3 events"):
        read_events(subject=np.zeros(5000), coords=x)


@pytest.mark.parametrize(
    ("values", "keys", "bounds", "last"),
    [
        (range(24), {}, [0, 24], 23),
        (range(1, 8), {}, [1, 8], 7),
        ([0.1, 23.9], {}, [0, 24], 23.9),
        ([-3.14, 3.14], {}, [-np.pi, np.pi], 3.14),
        ([3, 25], {"periodic": {"x": 24}}, [0, 24], 1),
        ([0, 360], {"domain": [0, 360]}, [0, 360], 0),
    ],
)
def test_periods(values, keys, bounds, last):
    events = read_events(spread(x=values), **({"periodic": ["x"]} | keys))
    assert (events.domain.bounds.tolist(), events.points[-1, 0]) == ([bounds], last)


def test_a_period_of_23_hours_is_questioned():
    with pytest.warns(MpppfwWarning, match=r"\[0,24\]"):
        read_events(spread(x=range(24)), periodic="x", domain=[[0, 23]])


def test_a_polygon_covers_the_first_two_axes():
    holed = shapely.box(0, 0, 4, 4).difference(shapely.box(1.5, 1.5, 2.5, 2.5))
    for domain, depth in ((holed, 3), ([holed, [0, 10]], 10)):
        events = read_events(TABLE | {"z": range(4)}, domain=domain, outside="drop")
        assert (events.dropped, events.domain.measure) == ({"outside": 1}, 15 * depth)


def test_ranges_may_be_named_or_left_open():
    for domain in ({"y": (0, 9)}, [None, [0, 9]], np.array([[0, 4], [0, 9]])):
        assert read_events(TABLE, domain=domain).domain.bounds.tolist() == [[0, 4], [0, 9]]


def test_events_and_domains_import_no_heavy_package():
    code = "import sys, mpppfw.data.conform; print({'pandas', 'shapely', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
