import numpy as np
import pytest
from hydra import compose, initialize_config_module

import mpppfw
from experiments.benchmark.__main__ import main
from experiments.benchmark.cases import THREE_D
from experiments.benchmark.cluster import write_events
from experiments.benchmark.scale import CASES
from experiments.synthetic.oracle import oracle_labels
from mpppfw.simulation import SETTINGS, simulate


def benchmark(out, *overrides):
    with initialize_config_module("experiments.benchmark.conf", version_base="1.3"):
        main(compose("config", [f"out='{out}'", "repeats=1", *overrides]))
    lines = (out / "results.md").read_text(encoding="utf-8").splitlines()
    return {cells[0]: cells[1:] for line in lines if (cells := line.strip("| ").split(" | "))}


def test_cases_have_the_sizes_that_they_are_named_for():
    sizes = {name: (sum(case.sizes), case.expected_events) for name, case in CASES.items()}
    np.testing.assert_allclose(sizes["ten_times_B"], np.multiply(sizes["B"], 10))
    np.testing.assert_allclose(sizes["100000_subjects"], (1e5, 3e6), rtol=1e-3)
    np.testing.assert_allclose(sizes["30_million_events"][1], 3e7, rtol=1e-3)
    assert THREE_D.expected_events == 200_000


def test_comparison_scores_each_method_and_says_when_r_is_absent(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    rows = benchmark(tmp_path, "parts=peers", "settings=demo", "methods=[default,root_kmeans,flexmix]")
    assert rows["mpppfw, default"][1] == rows["Smoothing, square roots and k-means"][1] == "1.000 (4)"
    assert "needs R" in rows["R flexmix, Poisson splines on binned counts"][0]
    assert "data.source" in capsys.readouterr().err


def test_a_file_without_labels_is_scored_against_the_default_fit(tmp_path):
    events, subjects = simulate(SETTINGS["demo"]).to_frames()
    events.to_csv(tmp_path / "events.csv", index=False)
    subjects.to_csv(tmp_path / "subjects.csv", index=False)
    files = [f"data.source='{tmp_path / 'events.csv'}'", f"data.subjects='{tmp_path / 'subjects.csv'}'"]
    rows = benchmark(tmp_path, "parts=peers", "settings=[]", "methods=root_kmeans", *files)
    assert rows["Smoothing, square roots and k-means"][1] == "1.000 (4)"


def test_each_fit_is_scored_beside_the_one_that_it_is_timed_against(tmp_path):
    rows = benchmark(tmp_path, "parts=cores", "size=0.2")
    against, ratio, own, other = rows["B, two threads"]
    assert (against, own) == ("One thread", other)
    assert float(ratio) > 0


def test_the_files_for_a_cluster_hold_the_settings_clusters(tmp_path):
    subjects = write_events(tmp_path, 100_000, 200, seed=0)
    events = mpppfw.read_events(tmp_path, subjects=subjects, domain=[[0, 1], [0, 1]])
    assert events.n_events == pytest.approx(100_000, rel=0.02)
    assert (oracle_labels(SETTINGS["B"], events) == subjects["cluster"]).all()
