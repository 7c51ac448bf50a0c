import numpy as np
from hydra import compose, initialize_config_module

from experiments.benchmark.__main__ import main
from experiments.benchmark.ratios import THREE_D
from experiments.benchmark.scale import CASES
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
    rows = benchmark(
        tmp_path, "parts=[simulated,real]", "settings=demo", "methods=[default,root_kmeans,flexmix]"
    )
    assert rows["mpppfw, default"][1] == rows["Smoothing, square roots and k-means"][1] == "1.000 (4)"
    assert "needs R" in rows["R flexmix, Poisson splines on binned counts"][0]
    assert "data.source" in capsys.readouterr().err


def test_a_file_without_labels_is_scored_against_the_default_fit(tmp_path):
    events, subjects = simulate(SETTINGS["demo"]).to_frames()
    events.to_csv(tmp_path / "events.csv", index=False)
    subjects.to_csv(tmp_path / "subjects.csv", index=False)
    files = [f"data.source='{tmp_path / 'events.csv'}'", f"data.subjects='{tmp_path / 'subjects.csv'}'"]
    rows = benchmark(tmp_path, "parts=real", "methods=root_kmeans", *files)
    assert rows["Smoothing, square roots and k-means"][1] == "1.000 (4)"
