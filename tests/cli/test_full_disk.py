"""A disk that fills while results are written costs none of the earlier results."""

import errno
import itertools
import os
import resource
from pathlib import Path

import pytest

import mpppfw as library
from mpppfw.inference import checkpoint
from mpppfw.report.page import write_report
from mpppfw.results.files import together, write_text


@pytest.fixture(autouse=True)
def no_checkpoint(monkeypatch):
    """On a busy machine a fit would last long enough to leave one."""
    monkeypatch.setattr(checkpoint, "CHECKPOINT_SECONDS", 3600)


@pytest.fixture
def fill_disk(monkeypatch):
    """Let the disk take so many more files."""

    def fill(files):
        count = itertools.count()

        def flush(_):
            if next(count) >= files:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(os, "fsync", flush)

    return fill


@pytest.mark.parametrize("command", ["fit", "predict", "simulate"])
def test_whichever_file_does_not_fit_the_earlier_results_stay(
    mpppfw, attempt, fit, listing, fill_disk, command
):
    if command == "predict":
        mpppfw(f"{fit} out=model")
    line, change = {
        "fit": (f"{fit} model.n_clusters=3", "seed=1"),
        "predict": ("predict model events.csv data.subjects=subjects.csv", "data.truth=cluster"),
        "simulate": ("simulate simulation.subjects=0.1", "seed=1"),
    }[command]
    mpppfw(f"{line} out=run")
    before = listing("run")
    for room in range(len(before)):
        fill_disk(room)
        assert "No space left" in attempt(f"{line} {change} out=run overwrite=true").message
        assert listing("run") == before
    fill_disk(100)
    mpppfw(f"{line} {change} out=run overwrite=true")
    assert listing("run") != before and listing("run").keys() == before.keys()


def test_a_report_that_is_too_large_leaves_the_earlier_tables_and_report(
    mpppfw, attempt, fit, listing, fill_disk
):
    mpppfw(f"{fit} report=true out=run model.n_clusters=2")
    before, limits = listing("run"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2 * len(before["model.npz"]), limits[1]))
    try:
        done = attempt(f"{fit} report=true out=run model.n_clusters=1 overwrite=true")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "Cannot write" in done.message and listing("run") == before

    mpppfw(f"{fit} out=other model.n_clusters=1")
    fill_disk(1)
    with pytest.raises(library.InputError, match="No space left"):
        write_report(library.load("other/model.npz"), None, "run")
    assert listing("run") == before


def test_ctrl_c_does_not_stop_a_swap_halfway(tmp_path, monkeypatch, listing):
    for name in "abc":
        (tmp_path / name).write_text("old")
    rename, pending = Path.replace, [KeyboardInterrupt]

    def interrupted(self, target):
        rename(self, target)
        if pending:
            raise pending.pop()

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), together(replacing=sorted(tmp_path.iterdir())):
        write_text(tmp_path / "a", "new")
        write_text(tmp_path / "b", "new")
    assert listing(tmp_path) == {"a": b"new", "b": b"new"}
