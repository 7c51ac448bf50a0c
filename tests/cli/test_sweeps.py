"""Sweeps, their launchers and sweep.csv."""

import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
import submitit
import yaml
from joblib import cpu_count
from joblib.externals.loky import get_reusable_executor
from omegaconf import OmegaConf

from mpppfw.cli import fit as fit_command
from mpppfw.cli.sweep import _threads_per_job


def threads_of(job):
    return yaml.safe_load(Path(job, "config.yaml").read_text())["n_jobs"]


def test_a_failed_job_is_a_row_and_resume_runs_only_that(attempt, mpppfw, fit, summary, listing, monkeypatch):
    line = f"{fit} -m model.n_clusters=2,3,4 data.truth=cluster holdout=0.2 out=sweep"
    estimator = fit_command._estimator
    with monkeypatch.context() as patch:
        patch.setattr(fit_command, "_estimator", lambda c: 1 / 0 if c.model.n_clusters == 3 else estimator(c))
        assert attempt(line).status == 1
    table = pd.read_csv("sweep/sweep.csv")
    assert table["model.n_clusters"].tolist() == [2, 3, 4]
    assert table["error"].fillna("").tolist() == ["", "ZeroDivisionError: division by zero", ""]
    assert "Traceback" in Path("sweep/1/error.txt").read_text()
    for name in ("n_clusters", "elbo", "fit_seconds", "ari", "purity", "holdout_log_likelihood"):
        assert table[name][2] == pytest.approx(summary("sweep/2")[name])
    assert sorted(path.name for path in Path("sweep").iterdir()) == ["0", "1", "2", "sweep.csv"]

    finished = listing("sweep/0")
    assert "resume=true" in attempt(line).message
    mpppfw(f"{line} resume=true")
    assert pd.read_csv("sweep/sweep.csv")["n_clusters"].tolist() == [2, 3, 4]
    assert listing("sweep/0") == finished
    assert not Path("sweep/1/error.txt").exists()


def test_a_sweep_in_which_every_job_fails_is_one_mistake(attempt, fit):
    assert "absent" in attempt(f"{fit} -m seed=0,1 data.mark=absent out=sweep").message
    assert len(pd.read_csv("sweep/sweep.csv")) == 2


def test_a_sweep_over_files(mpppfw, fit, frames):
    other = "=half, (é) ${x}.csv"
    frames[0][::2].to_csv(other, index=False)
    mpppfw(f"{fit} -m", other, "out=runs, ${x}")
    table = pd.read_csv("runs, ${x}/sweep.csv")
    assert table["events"].tolist() == ["events.csv", f"'{other}"]
    assert table["n_events"].tolist() == [len(frames[0]), len(frames[0][::2])]


def test_a_sweep_from_a_file_over_simulations_under_joblib(mpppfw):
    Path("study.yaml").write_text(
        "defaults: [{override hydra/launcher: joblib}]\n"
        "report: false\nout: sweep\nbasis: {knots: 3}\nsimulation: {subjects: 0.2}\n"
        "hydra:\n  mode: MULTIRUN\n  launcher: {n_jobs: 2}\n"
        "  sweeper: {params: {simulation.setting: 'demo,A_reduced'}}\n"
    )
    mpppfw("demo study.yaml")
    get_reusable_executor().shutdown()
    table = pd.read_csv("sweep/sweep.csv")
    assert table["simulation.setting"].tolist() == ["demo", "A_reduced"]
    assert table["ari"][0] == 1
    assert threads_of("sweep/0") == max(1, cpu_count() // 2)


def test_a_sweep_under_submitit_outlives_a_killed_job(attempt, mpppfw, fit, monkeypatch):
    line = f"{fit} -m hydra/launcher=submitit_local model.n_clusters=2,3 out=sweep"
    wait = submitit.Job.wait

    def kill_the_first(job):
        controller = psutil.Process(int(job.job_id))
        while not controller.children():
            time.sleep(0.01)
        controller.children()[0].kill()
        patch.setattr(submitit.Job, "wait", wait)
        wait(job)

    with monkeypatch.context() as patch:
        patch.setattr(submitit.Job, "wait", kill_the_first)
        patch.setattr(submitit.Job, "_results_timeout_s", 0)
        assert attempt(line).status == 1
    table = pd.read_csv("sweep/sweep.csv")
    assert table["model.n_clusters"].tolist() == [2, 3] and table["n_clusters"][1] == 3
    assert "stopped before it finished" in table["error"][0] and pd.isna(table["error"][1])

    mpppfw(f"{line} resume=true")
    assert pd.read_csv("sweep/sweep.csv")["n_clusters"].tolist() == [2, 3]
    assert threads_of("sweep/1") == 1
    assert sorted(path.name for path in Path("sweep").iterdir()) == ["0", "1", "sweep.csv"]


def test_a_launcher_that_dies_loses_no_finished_job(attempt, fit, monkeypatch):
    from hydra._internal.core_plugins import basic_launcher

    run_job = basic_launcher.run_job

    def die_at_the_second(**job):
        if job["config"].seed == 1:
            raise RuntimeError("a worker was killed")
        return run_job(**job)

    monkeypatch.setattr(basic_launcher, "run_job", die_at_the_second)
    assert "a worker was killed" in attempt(f"{fit} -m seed=0,1 out=sweep").err
    assert pd.read_csv("sweep/sweep.csv")["n_clusters"].tolist() == [4]


@pytest.mark.parametrize(
    ("launcher", "threads"),
    [
        ({}, None),
        ({"n_jobs": -1}, 1),
        ({"n_jobs": 3}, 2),
        ({"n_jobs": -7}, 4),
        ({"n_jobs": 99}, 1),
        ({"cpus_per_task": None}, 1),
        ({"cpus_per_task": 6}, 6),
    ],
)
def test_jobs_share_eight_cores(launcher, threads, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    assert _threads_per_job(OmegaConf.create(launcher)) == threads
