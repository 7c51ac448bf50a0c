"""fit, demo, simulate and predict, from files to files."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpppfw as library
from mpppfw.cli.console import Console
from mpppfw.inference.options import Progress
from mpppfw.simulation import get_setting, simulate

RESULTS = {
    "assignments.csv",
    "associations.csv",
    "embedding.csv",
    "responsibilities.csv",
    "clusters.csv",
    "summary.json",
    "model.npz",
    "config.yaml",
}


def test_a_fit_writes_what_python_finds_to_one_new_folder(mpppfw, fit, frames, summary, listing):
    done = mpppfw(f"{fit} data.truth=cluster")
    [folder] = Path("outputs").iterdir()
    assert {path.name for path in Path().iterdir()} == {"events.csv", "subjects.csv", "outputs"}
    assert listing(folder).keys() == RESULTS
    assert str(folder) in done.out and "\x1b" not in done.out and done.err == ""

    events = library.read_events("events.csv", subjects="subjects.csv", domain=[[0, 1], [0, 1]])
    model = library.PointProcessMixture(basis={"name": "bspline", "knots": 3}).fit(events)
    assert pd.read_csv(folder / "assignments.csv")["cluster"].tolist() == model.labels_.tolist()
    figures = summary(folder)
    assert figures["elbo"] == pytest.approx(model.elbo_)
    assert (figures["n_events"], figures["n_subjects"]) == tuple(map(len, frames))
    assert (figures["n_clusters"], figures["ari"], figures["purity"], figures["converged"]) == (4, 1, 1, True)


def test_assumptions_drops_and_warnings_are_said_and_kept(mpppfw, fit, frames, summary):
    done = mpppfw(
        "fit events.csv data.domain=[[0,0.5],[0,1]] data.outside=drop basis.knots=2 model.max_clusters=2",
        *["members=identical", "report=false", "out=run"],
    )
    figures = summary("run")
    assert figures["dropped"] == {"outside": (frames[0]["x"] > 0.5).sum()}
    assert f"Dropped {figures['dropped']['outside']:,} rows (outside)" in done.out
    assert any("exposure" in note for note in figures["notes"])
    assert all(note in done.out for note in figures["notes"])
    assert figures["warnings"] and done.err == "".join(f"Warning: {text}\n" for text in figures["warnings"])


def test_awkward_names_work_and_config_yaml_repeats_the_run(mpppfw, frames, listing, monkeypatch):
    names = {"subject": "2020", "x": "Länge (m, Ost)", "y": "${y}", "mark": "it's in, or not"}
    events, subjects, out = "tirs (été), v=1 ${seed}.csv", "a'b\\${c}.csv", "résultats, (1) ${x}"
    frames[0].rename(columns=names).to_csv(events, index=False)
    frames[1].rename(columns=names).to_csv(subjects, index=False)
    mpppfw(
        "fit basis=gp basis.points=4 search=restarts search.starts=1 model.max_clusters=6 report=false",
        *[events, f"data.subjects={subjects}", f"out={out}", "data.subject=2020"],
        *[f"data.coords=[{names['x']},{names['y']}]", f"data.mark={names['mark']}"],
    )
    first = listing(out)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    mpppfw("fit", f"../{out}/config.yaml")
    second = listing(next(Path("outputs").iterdir()))
    assert all(first[name] == second[name] for name in RESULTS - {"summary.json", "model.npz"})


def test_the_held_out_score_nears_that_of_the_true_intensity_and_changes_no_result(mpppfw, summary):
    mpppfw("demo report=false holdout=0.5 out=scored")
    mpppfw("demo report=false out=plain")
    assert summary("scored")["elbo"] == summary("plain")["elbo"]

    setting = get_setting("demo")
    events = simulate(setting, 0)
    at_events = setting.intensity(events.points)[
        events.truth[events.owner], events.marks.codes, range(events.n_events)
    ]
    rates = np.array([cluster.rate for cluster in setting.clusters])[events.truth]
    truth = (
        np.log(at_events * events.exposure[events.owner] / 2).mean()
        - rates @ events.exposure / events.n_events
    )
    assert truth - 0.08 < summary("scored")["holdout_log_likelihood"] < truth + 0.02


def test_simulate_prints_a_command_that_fits_its_files(mpppfw, attempt, summary):
    done = mpppfw("simulate simulation.subjects=0.25 seed=1", "out=my data")
    assert list(pd.read_csv("my data/events.csv")) == ["subject", "x", "y", "mark"]
    assert list(pd.read_csv("my data/subjects.csv")) == ["subject", "exposure", "cluster"]
    mpppfw(done.out.rpartition("mpppfw ")[2], "report=false", "out=run")
    assert summary("run")["ari"] == 1
    assert "overwrite=true" in attempt("simulate", "out=my data").message


def test_predict_takes_the_models_columns_and_agrees_with_the_fit(mpppfw, attempt, fit, frames, summary):
    frames[0].rename(columns={"x": "east"}).to_csv("events.csv", index=False)
    mpppfw(f"{fit} data.coords=[east,y] out=run")
    mpppfw("predict run events.csv data.subjects=subjects.csv data.truth=cluster out=new")
    fitted, predicted = (pd.read_csv(f"{folder}/assignments.csv") for folder in ("run", "new"))
    assert predicted[["subject", "cluster"]].equals(fitted[["subject", "cluster"]])
    assert summary("new")["ari"] == 1
    assert "already holds" in attempt("predict new/config.yaml out=new").message
    assert "holds a fit" in attempt("predict new/config.yaml out=run overwrite=true").message


def test_the_report_is_written_and_goes_with_the_run_that_it_shows(mpppfw, fit, listing):
    mpppfw(f"{fit} model.n_clusters=1 report=true out=run")
    assert "n_clusters: 1" in Path("run/report.html").read_text(encoding="utf-8")
    assert list(Path("run/figures").iterdir())
    mpppfw(f"{fit} out=run overwrite=true")
    assert listing("run").keys() == RESULTS


def show_progress():
    with Console().progress("Fitting") as report:
        for stage, iteration in [
            ("compiling", 0),
            ("compiling", 0),
            *(("searching", n) for n in range(1, 100)),
        ]:
            report(Progress(stage, iteration, 3, -1234.5))


def test_progress_is_a_few_plain_lines_without_a_terminal(capsys):
    show_progress()
    start, compiling, line = capsys.readouterr().out.splitlines()
    assert (start, line) == ("Fitting ...", "Fitting: searching, iteration 1, 3 clusters, ELBO -1,234.5")
    assert compiling.startswith("Compiling")


def test_progress_is_one_live_line_on_a_terminal(monkeypatch):
    screen, terminal = os.openpty()
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setenv("TERM", "xterm")
        patch.setattr(sys, "stdout", stream)
        show_progress()
        stream.write("\0")
        stream.flush()
        received = b""
        while not received.endswith(b"\0"):  # a terminal hands its output over in pieces
            received += os.read(screen, 1 << 16)
    os.close(screen)
    shown = received[:-1].decode()
    assert "iteration 99" in shown and shown.count("Compiling") == 1
    assert re.search(r"\x1b\[2K\Z", shown), "the line is erased at the end"
