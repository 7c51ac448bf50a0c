"""A row with a count is that many events, in the fit and in everything after it."""

import numpy as np
import pandas as pd
import pytest

import mpppfw
from mpppfw import InputError, MpppfwWarning, PointProcessMixture, read_events
from mpppfw.data.thin import thin

KEYS = {"coords": ["t"], "domain": [[0, 1]]}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(12), 40)
    t = rng.random(len(subject))
    n = rng.poisson(np.where(subject % 2, 4 * t, 4 - 4 * t))
    return pd.DataFrame({"subject": subject, "t": t, "mark": rng.choice(["a", "b"], len(t)), "n": n})


def repeated(table):
    return table.loc[table.index.repeat(table["n"])].drop(columns="n")


@pytest.mark.parametrize(
    "options",
    [{}, {"basis": {"name": "bspline", "compiled": False}}, {"shared_baseline": True, "shape_only": True}],
)
def test_counts_equal_repeated_rows(table, options):
    counted, plain = read_events(table, count="n", **KEYS), read_events(repeated(table), **KEYS)
    assert counted.n_events == plain.n_events == table["n"].sum()
    np.testing.assert_array_equal(counted.counts, plain.counts)
    np.testing.assert_array_equal(counted.marks.counts, plain.marks.counts)
    one, other = (PointProcessMixture(**options).fit(events) for events in (counted, plain))
    assert one.elbo_ == pytest.approx(other.elbo_, abs=1e-4)
    np.testing.assert_allclose(one.score_samples(counted), one.score_samples(plain))


def test_checks_count_every_event(table):
    events = read_events(table, count="n", **KEYS)
    assert PointProcessMixture().fit(events).check(events).observed.sum() == pytest.approx(table["n"].sum())


def test_a_huge_count_stays_one_row(table):
    events = read_events(table.assign(n=table["n"] * 10**9), count="n", **KEYS)
    assert len(events.owner) == np.count_nonzero(table["n"])
    assert events.n_events == table["n"].sum() * 10**9


def test_thinning_divides_each_row(table):
    events = read_events(table.assign(n=1000), count="n", **KEYS)
    kept, unseen = thin(events, 0.2, np.random.default_rng(0))
    np.testing.assert_array_equal(kept.counts + unseen.counts, events.counts)
    assert unseen.weights.std() == pytest.approx(np.sqrt(1000 * 0.2 * 0.8), rel=0.15)


def test_a_subject_with_only_zeros_stays_and_frames_read_back(table):
    events = read_events(table.assign(n=table["n"] * (table["subject"] > 0)), count="n", **KEYS)
    assert (events.n_subjects, events.counts[0], events.dropped) == (12, 0, {})
    rows, subjects = events.to_frames()
    np.testing.assert_array_equal(read_events(rows, subjects=subjects, count="n").counts, events.counts)


@pytest.mark.parametrize("value", [-1, 0.5])
def test_a_count_is_a_whole_number(table, value):
    with pytest.raises(InputError, match=r"'n'.*row 3.*whole numbers"):
        read_events(table.assign(n=table["n"].where(table.index != 3, value).astype(float)), count="n")


def test_rows_that_look_like_counts(table):
    rng = np.random.default_rng(1)
    hourly = pd.DataFrame(
        {"subject": np.repeat(range(8), 24), "t": np.tile(range(24), 8), "Anrufe": rng.poisson(3, 192)}
    )
    for rows, column in ((table, "n"), (hourly, "Anrufe")):
        with pytest.warns(MpppfwWarning, match=f"look like counts.*data.count={column}"):
            read_events(rows)
        assert read_events(rows, count=False).warnings == read_events(rows, count=column).warnings == ()
    assert read_events(hourly.assign(t=rng.integers(0, 24, 192))).warnings == ()


def test_a_saved_model_remembers_the_column(table, tmp_path):
    PointProcessMixture().fit(read_events(table, count="n", **KEYS)).save(tmp_path / "model.npz")
    assert mpppfw.load(tmp_path / "model.npz")._result.columns.count == "n"
