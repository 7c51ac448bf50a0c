"""What a fit finds out afterwards, on the screen and in its files."""

from pathlib import Path

import pandas as pd
import pytest


def test_refits_add_columns_and_files_and_go_with_their_run(mpppfw, fit, summary):
    done = mpppfw(f"{fit} stability=2 resolutions=3 out=run")
    assert "2 refits" in done.out and summary("run")["stability"]["repeats"] == 2
    assert all(
        pd.read_csv(f"run/{name}.csv")["stability"].between(0, 1).all()
        for name in ("clusters", "assignments")
    )
    assert list(pd.read_csv("run/resolutions.csv")) == ["subject", "k2", "k3"]
    assert list(summary("run")["resolutions"]) == ["k1", "k2", "k3"]
    assert pd.read_csv("run/associations.csv")["column"].tolist() == ["cluster"]
    assert "finished already" in mpppfw(f"{fit} stability=2 resolutions=3 out=run resume=true").out
    mpppfw(f"{fit} stability=1 out=run resume=true")
    assert summary("run")["stability"]["repeats"] == 1 and not Path("run/resolutions.csv").exists()
    mpppfw(f"{fit} out=run overwrite=true")
    assert "stability" not in pd.read_csv("run/clusters.csv")


def test_ctrl_c_during_the_refits_keeps_the_fit_and_resume_finishes_them(attempt, fit, summary, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("mpppfw.analysis.findings.measure_stability", interrupt)
        assert attempt(f"{fit} stability=1 out=run").status == 130
    assert Path("run/model.npz").exists() and "stability" not in summary("run")
    assert attempt(f"{fit} stability=1 out=run resume=true").status == 0
    assert "stability" in pd.read_csv("run/clusters.csv")


def test_the_checks_advice_reaches_the_terminal_and_the_summary(mpppfw, fit, summary):
    done = mpppfw(f"{fit} basis.knots=0 out=run")
    (advice,) = (text for text in summary("run")["warnings"] if "basis.knots" in text)
    assert f"Warning: {advice}" in done.err


@pytest.mark.parametrize("key", ["stability=-1", "resolutions=1", "resolutions=-2"])
def test_a_wrong_count_is_named(attempt, fit, key):
    assert key.partition("=")[0] in attempt(f"{fit} {key}").message


def test_a_continuum_is_announced_and_the_embedding_written(mpppfw, summary):
    done = mpppfw("demo simulation.setting=traits_one basis.knots=3 report=false out=run")
    assert summary("run")["continuum"] and summary("run")["separation"] in done.out
    embedding = pd.read_csv("run/embedding.csv")
    assert list(embedding)[:2] == ["subject", "direction_0"] and len(embedding) == 180
