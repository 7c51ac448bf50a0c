from dataclasses import replace

import numpy as np
import pytest
from hydra import compose, initialize_config_module

from experiments.baselines import Baseline
from experiments.synthetic.__main__ import main
from experiments.synthetic.jobs import Job, Scores
from experiments.synthetic.oracle import oracle_labels
from experiments.synthetic.store import Store
from experiments.synthetic.surfaces import GRID, counterparts, pooled_surfaces, relative_error
from experiments.synthetic.tables import elbo_gaps
from experiments.synthetic.tuning import tune
from mpppfw.simulation import SETTINGS, simulate

SCORES = Scores(purity=1.0, ari=1.0, n_clusters=1, confusion=[[3]], surface_error=0.1, seconds=0.5)


def study(out, *overrides):
    with initialize_config_module("experiments.synthetic.conf", version_base="1.3"):
        main(compose("config", [f"out='{out}'", "settings=A_reduced", *overrides]))


def row(out, title):
    lines = (out / "results.md").read_text(encoding="utf-8").splitlines()
    return next(line for line in lines if line.startswith(f"| {title} |")).split(" | ")[1:]


def test_oracle_equals_bayes_rule_subject_by_subject():
    setting = SETTINGS["demo"].scaled(exposure=0.02)  # so few events that sizes and rates matter
    events, expected = simulate(setting), []
    for subject, exposure in enumerate(events.exposure):
        rows = np.flatnonzero(events.owner == subject)
        density = setting.intensity(events.points[rows])[:, events.marks.codes[rows], np.arange(len(rows))]
        void = np.exp(-exposure * np.array([cluster.rate for cluster in setting.clusters]))
        expected.append(np.argmax(setting.sizes * void * density.prod(axis=1)))
    assert oracle_labels(setting, events).tolist() == expected != events.truth.tolist()


def test_a_merged_cluster_stands_for_both_true_ones():
    assert counterparts(np.array([0, 0, 1, 1, 1, 2]), np.array([1, 1, 1, 1, 1, 0])).tolist() == [1, 1, 0]


def test_pooled_surfaces_approach_the_truth():
    setting = SETTINGS["demo"].scaled(exposure=15)
    events, true = simulate(setting), setting.intensity(GRID)
    assert relative_error(1.25 * true, true) == pytest.approx(0.25)
    assert relative_error(pooled_surfaces(events, events.truth, np.arange(4), true), true) < 0.07


def test_tuning_leaves_a_useless_option():
    best, purity = tune(Baseline(cells=1), {"cells": [1, 4]}, SETTINGS["demo"].scaled(0.3, 3), data_sets=1)
    assert (best, purity) == (Baseline(cells=4), 1)


def test_store_survives_a_cut_line_and_tells_options_apart(tmp_path):
    store = Store(tmp_path)
    store.add(Job("A", "default", 1, {}), SCORES)
    with (tmp_path / "A-default.jsonl").open("a") as file:
        file.write('\n{"seed": 2, "opt')
    store.add(Job("A", "default", 3, {}), SCORES)
    store.add(Job("A", "default", 4, {"concentration": 2}), SCORES)
    assert store.read("A", "default", {}) == {1: SCORES, 3: SCORES}


def test_elbo_gaps_pair_fits_by_seed():
    ours = {1: replace(SCORES, elbo=10.0), 2: replace(SCORES, elbo=20.0)}
    assert elbo_gaps(ours, {2: replace(SCORES, elbo=23.0), 3: replace(SCORES, elbo=0.0)}) == [-3.0]


def test_study_resumes_and_redoes(tmp_path, capsys):
    def jobs_run(*overrides):
        study(tmp_path, "methods=[oracle,binned_kmeans]", *overrides)
        return capsys.readouterr().out.count(", seed ")

    assert [jobs_run("data_sets=1"), jobs_run("data_sets=2"), jobs_run("data_sets=2")] == [2, 2, 0]
    assert jobs_run("data_sets=1", "redo=true") == 2
    assert float(row(tmp_path, "ARI, oracle")[1]) > 0.95
    assert "## A_reduced, oracle" in (tmp_path / "confusion.md").read_text(encoding="utf-8")


def test_study_scores_the_default_fit(tmp_path):
    study(tmp_path, "methods=[default,from_truth]", "data_sets=1", "first_seed=0")
    assert row(tmp_path, "Right K")[1] == "100%"
    assert row(tmp_path, "ELBO at most 1 nat below the fit from true labels")[1] == "100%"
    assert float(row(tmp_path, "Surfaces' relative L2 error")[1]) < 0.15
    for title in ("Coverage of 95% intervals", "The same, for mark probabilities"):
        assert 90 < float(row(tmp_path, title)[1].rstrip("%")) < 99.5
    assert (tmp_path / "figures" / "A_reduced-default.png").stat().st_size > 10_000


def test_an_unknown_method_lists_the_valid_ones(tmp_path, capsys):
    with pytest.raises(SystemExit):
        study(tmp_path, "methods=[orakel]")
    assert "oracle" in capsys.readouterr().err
