"""Overwriting, Ctrl-C, and resuming after a kill."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mpppfw as library
from mpppfw.cli import console

# The command, stuck in its third iteration until a checkpoint appears, and then killed.
KILLED = """
import glob, os, signal, sys, time
from mpppfw.cli import console, main
from mpppfw.inference import checkpoint

def describe(progress):
    while progress.iteration >= 3:
        time.sleep(0.05)
        if glob.glob("run/checkpoint-*.npz"):
            os.kill(os.getpid(), signal.SIGKILL)

checkpoint.CHECKPOINT_SECONDS, console._describe = 0.2, describe
main.main(sys.argv[1:])
"""


@pytest.fixture
def press_ctrl_c(monkeypatch):
    """Once, at the next fit's second iteration."""
    pending = [signal.SIGINT]
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it

    def describe(progress):
        if progress.iteration >= 2 and pending:
            signal.raise_signal(pending.pop())
        return ""

    monkeypatch.setattr(console, "_describe", describe)
    yield
    signal.signal(signal.SIGINT, handler)


def test_results_are_replaced_only_when_asked_and_only_by_a_fit_that_works(
    mpppfw, attempt, fit, listing, summary
):
    mpppfw(f"{fit} out=run")
    Path("run/notes.txt").write_text("mine")
    before = listing("run")
    assert "overwrite=true" in attempt(f"{fit} out=run").message
    assert "other settings" in attempt(f"{fit} out=run seed=1 resume=true").message
    assert "absent" in attempt(f"{fit} out=run overwrite=true data.mark=absent").message
    assert "finished already" in mpppfw(f"{fit} out=run resume=true n_jobs=1").out
    assert listing("run") == before

    mpppfw(f"{fit} out=run overwrite=true model.n_clusters=2")
    assert summary("run")["n_clusters"] == 2
    assert listing("run").keys() == before.keys()


def test_changed_events_are_not_taken_for_the_finished_run(mpppfw, attempt, fit, frames):
    mpppfw(f"{fit} out=run")
    frames[0][1:].to_csv("events.csv", index=False)
    assert "input files" in attempt(f"{fit} out=run resume=true").message


def test_a_run_that_stopped_between_its_files_can_be_resumed(mpppfw, attempt, fit, summary):
    mpppfw(f"{fit} out=run")
    Path("run/summary.json").unlink()
    assert "other settings" in attempt(f"{fit} out=run seed=1 resume=true").message
    mpppfw(f"{fit} out=run resume=true")
    assert summary("run")["converged"]


def test_ctrl_c_writes_the_best_state_and_the_fit_resumes(mpppfw, attempt, fit, summary, press_ctrl_c):
    done = attempt(f"{fit} out=run")
    assert done.status == 130 and "resume=true" in done.out
    assert (summary("run")["converged"], summary("run")["interrupted"]) == (False, True)
    assert not library.load("run/model.npz").converged_

    assert "resume=true" in attempt(f"{fit} out=run").message
    assert "Resuming" in mpppfw(f"{fit} out=run resume=true").out
    assert summary("run")["converged"]
    assert not list(Path("run").glob("checkpoint*"))


def test_ctrl_c_stops_a_whole_sweep_and_keeps_its_table(attempt, fit, press_ctrl_c):
    assert attempt(f"{fit} -m seed=0,1 out=sweep").status == 130
    assert "stopped before it finished" in Path("sweep/sweep.csv").read_text()
    assert not Path("sweep/1").exists()


def test_the_same_command_resumes_after_a_kill(mpppfw, attempt, fit, summary):
    killed = subprocess.run(
        [sys.executable, "-c", KILLED, *fit.split(), "out=run"], capture_output=True, timeout=300
    )
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert "checkpoint" in attempt(f"{fit} out=run seed=1").message
    assert "Resuming" in mpppfw(f"{fit} out=run").out
    assert (summary("run")["converged"], summary("run")["n_clusters"]) == (True, 4)


def test_a_changed_file_in_a_linked_subfolder_is_noticed(mpppfw, attempt, fit, frames):
    for folder in ("table", "elsewhere"):
        Path(folder).mkdir()
    Path("table/linked").symlink_to("../elsewhere")
    frames[0].to_parquet("elsewhere/part.parquet")
    line = f"{fit.replace('events.csv', 'table')} out=run resume=true"
    mpppfw(line)
    assert "finished already" in mpppfw(line).out
    frames[0][1:].to_parquet("elsewhere/part.parquet")
    assert "input files" in attempt(line).message


# What release 0.1.0 saved for the command below.
OLD_DEMO = "demo simulation.subjects=0.2 basis.knots=3 report=false"
OLD_FINGERPRINT = "9cca5b5bca52"
OLD_CONFIG = """
seed: 0
n_jobs: null
report: false
outlines: null
holdout: 0.0
model: {max_clusters: 50, n_clusters: null, concentration: 1.0, a0: 1.0, b0: 0.005, shape_only: false,
  shared_baseline: false, baseline_knots: null, tolerance: 0.01, max_iterations: 300}
basis: {name: bspline, knots: 3, degree: 3, compiled: true}
prior: {name: pspline, order: 1}
mark: {name: categorical, levels: null}
optimizer: {name: newton, tolerance: 0.001}
search: {name: split_merge, effort: 1}
backend: {name: local}
simulation: {setting: demo, subjects: 0.2, exposure: 1.0}
"""


def stopped_by_release_0_1(folder):
    Path(folder).mkdir(parents=True)
    Path(folder, "config.yaml").write_text(OLD_CONFIG)
    Path(folder, "summary.json").write_text(json.dumps({"fingerprint": OLD_FINGERPRINT, "interrupted": True}))


@pytest.mark.parametrize(
    ("line", "folders", "members"),
    [
        ("demo old/0/config.yaml out=new", ["new"], "identical"),
        ("demo -cp old/0 -cn config out=old/0 resume=true", ["old/0"], "identical"),
        (f"{OLD_DEMO} out=old/0 resume=true", ["old/0"], "identical"),
        (f"{OLD_DEMO} out=old/0 overwrite=true", ["old/0"], "auto"),
        ("demo old/0/config.yaml out=new members=varying", ["new"], "varying"),
    ],
)
def test_what_release_0_1_began_keeps_identical_members(mpppfw, line, folders, members):
    stopped_by_release_0_1("old/0")
    mpppfw(line)
    for folder in folders:
        assert f"members:\n  name: {members}" in Path(folder, "config.yaml").read_text()


def test_a_sweep_that_release_0_1_began_ends_with_identical_members(mpppfw, summary):
    stopped_by_release_0_1("old/0")
    mpppfw(f"{OLD_DEMO} out=old resume=true -m seed=0,1")
    assert all("as members=identical asks" in summary(f"old/{job}")["members_reason"] for job in (0, 1))
