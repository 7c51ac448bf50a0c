"""Whatever the table, reading gives sound events or our own error."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpppfw import InputError, read_events

pytestmark = [pytest.mark.filterwarnings("error", "ignore::mpppfw.MpppfwWarning")]
seeded = settings(max_examples=120, derandomize=True, deadline=None, database=None)

ODD_TEXT = [
    "",
    " ",
    "NA",
    "007",
    "1,5",
    "1.234",
    "inf",
    "1e999",
    "a",
    "É",
    '"',
    "\0",
    "a\nb",
    "true",
    "25:61",
]
ODD_DATES = [
    "2024-01-31",
    "0001-01-01",
    "9999-12-31 23:59",
    "1/2/24",
    "2024-01-01T10:00Z",
    "9:30",
    "3 May 99",
]
cells = st.one_of(
    st.sampled_from([None, True, b"\xff", (1,), 10**30, datetime.timedelta(1), *ODD_TEXT, *ODD_DATES]),
    st.integers(-2, 3),
    st.floats(),
    st.datetimes(),
)
plausible = [st.integers(0, 3), st.floats(0, 9), st.sampled_from(ODD_DATES), st.datetimes(), st.floats()]
options = st.lists(
    st.sampled_from(
        [
            *(("missing", "drop"), ("outside", "drop")) * 4,
            *(
                ("domain", d)
                for d in ([0, 2], [[0, 2], None], ["2000-01-01", "2030-01-01"], [], 3, [["a", 1]])
            ),
            *(("periodic", p) for p in ("x", {"x": 2}, {"x": "a"}, True)),
            *(("date_format", f) for f in ("dayfirst", "%Y", "%Q")),
            *(("coords", c) for c in ("x", [], ["subject"], 5)),
            *((key, "mark") for key in ("name", "truth", "exposure", "subjects_id")),
            ("lonlat", True),
            ("time_zone", "America/Sao_Paulo"),
            ("time_unit", "hours"),
            ("decimal", ","),
        ]
    ),
    max_size=4,
).map(dict)


@st.composite
def tables(draw, required, optional):
    rows = draw(st.integers(0, 4))
    table = {}
    for name in [*required, *(name for name in optional if draw(st.booleans()))]:
        kind = draw(st.sampled_from([*plausible, *plausible[:2], cells]))
        table[name] = draw(st.lists(kind, min_size=rows, max_size=rows))
    return table


def check(source, **keys):
    try:
        events = read_events(source, **keys)
    except InputError as error:
        assert len(str(error)) < 1500
        return
    assert events.subjects.tolist() == sorted(set(events.subjects.tolist()))
    assert events.points.shape == (events.n_events, len(events.domain.axes))
    assert events.domain.contains(events.points).all()
    assert 0 < events.domain.measure < np.inf
    assert np.isfinite(events.exposure).all()
    assert (events.exposure >= 0).all()
    assert (events.exposure[events.owner] > 0).all()
    assert events.marks is None or (events.marks.counts > 0).all()
    assert repr(events)


@seeded
@given(
    tables(["subject", "x"], ["y", "mark", "exposure"]),
    st.none() | st.none() | tables(["subject"], ["exposure"]),
    options,
    st.booleans(),
)
def test_any_table(table, subjects, keys, as_file):
    source = io.StringIO(pd.DataFrame(table, dtype=object).to_csv(index=False)) if as_file else table
    check(source, subjects=subjects, **keys)


@seeded
@given(
    st.lists(
        st.binary(max_size=3)
        | st.sampled_from(
            [b"subject,x\n", b"a,1\n", b"b,2\n", b",", b";", b'"', b"\r", b"\xff\xfe", b"PK\3\4"]
        ),
        max_size=8,
    ),
    st.sampled_from([b"", b"subject,x\na,1\n"]),
)
def test_any_bytes(pieces, start):
    check(io.BytesIO(start + b"".join(pieces)))


@settings(seeded, max_examples=40)
@given(
    st.lists(
        st.tuples(st.sampled_from(["a", "007", "7", "NA", "é, ü"]), st.floats(-1e6, 1e6), st.integers(0, 2)),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_valid_rows_come_back_exactly(rows, marks, encoding):
    rows = [*rows, ("last", 0.5, 0)]
    text = pd.DataFrame(rows, columns=["subject", "x", "mark"]).to_csv(sep=marks[0], decimal=marks[1])
    events = read_events(io.BytesIO(text.encode(encoding)), domain=[-1e6, 1e6])
    assert list(events.to_frames()[0].itertuples(index=False, name=None)) == rows
