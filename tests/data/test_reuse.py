"""Events on a fitted domain, exported, thinned, and united across files."""

import numpy as np
import pandas as pd
import pytest

from mpppfw import InputError, read_events
from mpppfw.data.conform import conform, read_like
from mpppfw.data.thin import thin

TABLE = pd.DataFrame(
    {
        "who": ["a", "b", "a"],
        "when": pd.to_datetime(["2024-01-01", "2024-01-21", "2024-01-11"]).tz_localize("Asia/Tokyo"),
        "depth": [0.0, 9, 3],
        "kind": ["u", "v", "u"],
        "hours": [2, 3, 2],
        "full": ["Ann", "Bo", "Ann"],
    }
)
KEYS = {"subject": "who", "coords": ["when", "depth"], "mark": "kind", "exposure": "hours"}


@pytest.fixture
def fitted():
    return read_events(TABLE, name="full", **KEYS)


def test_new_events_are_read_like_the_fitted_ones(fitted):
    new = TABLE[2:].drop(columns="full").rename(columns={"who": "id"})
    events = read_like(new, fitted.domain, fitted.columns, subject="id", mark=None)
    assert (events.domain, events.points.tolist()) == (fitted.domain, [[10, 3]])
    assert (events.exposure.tolist(), events.marks.values.tolist(), events.names) == ([2], ["u"], None)
    with pytest.raises(InputError, match="holds numbers"):
        read_like(TABLE.assign(when=1), fitted.domain, fitted.columns)


def test_new_subjects_may_have_no_events(fitted):
    events = read_like(TABLE[:0], fitted.domain, fitted.columns, subjects={"who": ["z"], "hours": [4]})
    assert (events.counts.tolist(), events.points.shape) == ([0], (0, 2))


def test_conforming_changes_origin_unit_zone_and_order(fitted):
    new = read_events(TABLE[1:], subject="who", coords=["depth", "when"], time_unit="weeks", time_zone="UTC")
    events = conform(new, fitted.domain)
    assert (events.domain, events.points.tolist()) == (fitted.domain, [[20, 9], [10, 3]])


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({"depth": [0, 10, 3]}, {}, r"outside.*1 subject \('b'\)"),
        ({}, {"coords": ["depth"]}, "the model's are 'when', 'depth'"),
        ({"when": [1, 2, 3]}, {}, "days since"),
        ({}, {"periodic": {"depth": 5}}, "period 5"),
    ],
)
def test_what_cannot_conform(fitted, change, keys, message):
    with pytest.raises(InputError, match=message):
        conform(read_events(TABLE.assign(**change), **(KEYS | keys)), fitted.domain)


def test_exported_tables_read_back(fitted):
    events, subjects = fitted.to_frames()
    assert subjects.to_dict("list") == {"who": ["a", "b"], "hours": [2, 3], "full": ["Ann", "Bo"]}
    assert events.to_dict("list") == TABLE[["who", "when", "depth", "kind"]].to_dict("list")
    assert read_events(events, subjects=subjects, **KEYS).points.tolist() == fitted.points.tolist()


def test_thinning_splits_the_events_whatever_their_order():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 9, (4000, 3)), columns=["subject", "x", "mark"])
    kept, held_out = thin(read_events(table), 0.25, np.random.default_rng(1))
    assert held_out.n_events == pytest.approx(1000, abs=4 * np.sqrt(4000 * 0.25 * 0.75))
    assert (set(kept.exposure), set(held_out.exposure)) == ({0.75}, {0.25})
    both = pd.concat([kept.to_frames()[0], held_out.to_frames()[0]])
    assert sorted(both.to_numpy().tolist()) == sorted(table.to_numpy().tolist())
    _, again = thin(read_events(table[::-1]), 0.25, np.random.default_rng(1))
    assert again.to_frames()[0].equals(held_out.to_frames()[0])
