"""A fit that is stopped anywhere and resumed ends exactly as an unbroken one."""

import errno
import hashlib
import os
import time
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mpppfw import InputError, MpppfwWarning, PointProcessMixture
from mpppfw.inference import checkpoint
from mpppfw.inference.packing import unpack
from mpppfw.search import constants, crowds
from mpppfw.simulation import get_setting, simulate

pytestmark = pytest.mark.filterwarnings(
    "ignore:The (fit was interrupted|fit has not converged|truncation is full)"
)

SMALL = {"basis": {"name": "bspline", "knots": 3}, "max_clusters": 6, "n_jobs": 1}
RESTARTS = {"search": {"name": "restarts", "starts": 2}, "max_iterations": 20}
CASES = {
    "moves": {"search": {"name": "split_merge", "effort": 2}},
    "large crowd": {},
    "restarts": RESTARTS,
    "fixed number on a baseline": {"n_clusters": 5, "shared_baseline": True, "baseline_knots": 3},
    "auto, which ends with varying members": {},
    "varying": {"members": "varying", "search": {"name": "split_merge", "effort": 2}},
    "varying, by restarts to a fixed number": RESTARTS | {"members": "varying", "n_clusters": 5},
    "varying, from a sample": {"members": "varying", "shape_only": True},
    "ladder": {"basis": "gp", "prior": "gp", "max_clusters": 3},
}


@pytest.fixture(scope="module")
def events():
    return simulate(get_setting("demo").scaled(subjects=0.25, exposure=0.5), 0)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "checkpoint"


def fit(events, options, path=None, stop=None, meanwhile=lambda: None):
    """The model, unless it was stopped before it had any, and how many iterations were reported."""
    reports = []

    def progress(news):
        if news.stage != "compiling":
            reports.append(news)
            meanwhile()
            if len(reports) == stop:
                raise KeyboardInterrupt

    try:
        model = PointProcessMixture(**SMALL | options).fit(events, progress=progress, checkpoint=path)
    except KeyboardInterrupt:
        model = None
    return model, len(reports)


def assert_same(one, other):
    assert_array_equal(one.elbo_trace_, other.elbo_trace_)
    assert_array_equal(one.responsibilities_, other.responsibilities_)
    assert_array_equal(one.intensity_interval([[0.3, 0.6]]), other.intensity_interval([[0.3, 0.6]]))
    assert (one.converged_, one.interrupted_) == (other.converged_, other.interrupted_)


@pytest.mark.parametrize("case", CASES)
def test_wherever_it_stops(events, case, path, monkeypatch):
    if case == "large crowd":
        monkeypatch.setattr(crowds, "is_large_crowd", lambda _: True)
    if "sample" in case:
        monkeypatch.setattr(constants, "MOST_SUBJECTS", 15)
    if "auto" in case:
        events = simulate(get_setting("rates").scaled(subjects=0.15, exposure=0.3), 0)
    options = CASES[case]
    whole, work = fit(events, options)
    assert whole.members_ == ("varying" if "varying" in case else "identical")
    for stop in (1, 3, work // 3, 2 * work // 3, work):
        path.unlink(missing_ok=True)
        fit(events, options, path, stop)
        resumed, rest = fit(events, options, path)
        assert_same(resumed, whole)
    assert rest < work * 2 / 3


def test_a_fit_without_a_seed_that_is_stopped_again_and_again_loses_nothing(events, path):
    whole, _ = fit(events, RESTARTS | {"random_state": np.random.default_rng(5)})
    fit(events, RESTARTS | {"random_state": np.random.default_rng(5)}, path, stop=8)
    stops = [fit(events, RESTARTS | {"random_state": None}, path, stop)[0] for stop in (1, 12, 2, 12)]
    assert stops[1].interrupted_ and stops[3].elbo_ > stops[1].elbo_
    assert_same(fit(events, RESTARTS | {"random_state": None, "n_jobs": 2}, path)[0], whole)


def test_it_is_written_while_an_iteration_lasts(events, path, monkeypatch):
    def stall():
        deadline = time.monotonic() + 60
        while not path.exists():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    monkeypatch.setattr(checkpoint, "CHECKPOINT_SECONDS", 0.01)
    assert_same(fit(events, RESTARTS, path, meanwhile=stall)[0], fit(events, RESTARTS, path)[0])


def test_a_full_disk_does_not_cost_the_fit(events, path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(MpppfwWarning, match="could not be written.*No space left"):
        assert fit(events, RESTARTS, path, stop=8)[0].interrupted_
    assert not list(path.parent.iterdir())


def test_other_options_or_a_checkpoint_of_release_0_1_start_from_the_beginning(events, path):
    whole, _ = fit(events, RESTARTS)
    fit(events, RESTARTS | {"concentration": 50.0}, path, stop=20)
    with pytest.warns(MpppfwWarning, match="from the beginning"):
        assert_same(fit(events, RESTARTS, path)[0], whole)

    with path.open("wb") as file:
        counts = hashlib.sha256(events.counts.astype("<i8").tobytes()).hexdigest()
        np.savez(file, events=counts, responsibilities=np.ones((1, events.n_subjects)))
    with pytest.warns(MpppfwWarning, match="from the beginning"):
        assert_same(fit(events, RESTARTS, path)[0], whole)


def test_nothing_is_taken_from_other_events_of_the_same_counts(events, path):
    other = replace(events, points=events.points[::-1].copy())
    fit(other, RESTARTS, path, stop=20)
    assert_same(fit(events, RESTARTS, path)[0], fit(events, RESTARTS)[0])


def test_a_foreign_or_damaged_file_is_refused(events, path):
    fit(events, RESTARTS, path, stop=8)
    with pytest.raises(InputError, match="of other events"):
        fit(simulate(get_setting("demo"), 1), RESTARTS, path)
    content = path.read_bytes()
    for damaged in (content[:200], content[:500] + bytes(64) + content[564:], b"notes"):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="not a readable checkpoint"):
            fit(events, RESTARTS, path)
    with pytest.raises(TypeError, match="cannot hold"):
        unpack([("pathlib:Path", [])], {})
