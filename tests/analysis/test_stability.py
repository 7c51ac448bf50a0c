"""Stability and other resolutions: the arithmetic on known refits, then real ones."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import mpppfw
from mpppfw.analysis.stability import measure_stability

LABELS = np.repeat([0, 1, 2], [60, 30, 10])


def measured(refitted, labels=LABELS, repeats=5):
    samples = []

    def refit(rows):
        samples.append(rows)
        return np.eye(refitted.max() + 1)[refitted]

    counts, rng = np.ones(len(labels), int), np.random.default_rng(0)
    return measure_stability(labels, labels.max() + 1, counts, refit, repeats, rng), samples


def test_the_figures_are_clusterboots_on_the_subjects_drawn():
    other = np.where(np.random.default_rng(1).random(100) < 0.25, 3, 2 - LABELS)
    found, samples = measured(other)

    def jaccard(rows, k):
        own, theirs = set(rows[LABELS[rows] == k]), [set(rows[other[rows] == j]) for j in range(4)]
        return max(len(own & group) / len(own | group) for group in theirs)

    np.testing.assert_allclose(found.clusters, [np.mean([jaccard(r, k) for r in samples]) for k in range(3)])
    assert found.agreement == pytest.approx(
        np.mean([adjusted_rand_score(LABELS[r], other[r]) for r in samples])
    )
    np.testing.assert_array_equal(found.subjects, other != 3)
    assert np.mean([len(rows) for rows in samples]) == pytest.approx(63, abs=4)


def test_a_cluster_that_is_swallowed_dissolves_and_its_members_move():
    found, _ = measured(np.minimum(LABELS, 1))
    assert found.subjects.tolist() == [1] * 90 + [0] * 10
    assert "found 2 clusters" in found.sentence and "cluster 2 dissolves" in found.sentence


def test_a_sample_without_a_cluster_does_not_count_against_it():
    labels = np.repeat([0, 1], [50, 1])
    found, samples = measured(labels, labels, repeats=10)
    assert not all(50 in rows for rows in samples) and (found.clusters == 1).all() and found.subjects[50] == 1


def test_every_kind_of_model_is_refitted_and_left_as_it_was(case):
    before = case.model.responsibilities_.copy()
    found = case.model.stability(case.events, repeats=1)
    assert found["clusters"]["stability"].between(0.7, 1).all()
    assert found["assignments"]["subject"].tolist() == case.model.subjects_.tolist()
    np.testing.assert_array_equal(case.model.responsibilities_, before)


@pytest.mark.filterwarnings("ignore:Only")
def test_true_clusters_hold_and_needless_cuts_do_not(make_table):
    events = mpppfw.read_events(make_table(subjects=60), coords="x", domain=[[10, 30]], mark="made")
    model = mpppfw.PointProcessMixture(basis={"name": "bspline", "knots": 3}, n_jobs=1)
    assert model.fit(events).stability(events, 4)["clusters"]["stability"].min() > 0.95
    cuts = model.set_params(n_clusters=6).fit(events).stability(events, 4)
    assert cuts["clusters"]["stability"].mean() < 0.75 and cuts["assignments"]["stability"].mean() < 0.8


def test_a_loaded_model_and_one_with_changed_parameters_refit_as_the_fit_did(plain, tmp_path):
    plain.model.save(tmp_path / "model.npz")
    loaded = mpppfw.load(tmp_path / "model.npz").set_params(n_clusters=5, shape_only=True)
    for name, table in plain.model.stability(plain.events, 2).items():
        pd.testing.assert_frame_equal(loaded.stability(plain.events, 2)[name], table)


def test_each_level_is_what_that_number_of_clusters_gives(plain):
    levels = plain.model.resolutions(plain.events, most=4)
    assert list(levels) == ["subject", "k2", "k3", "k4"] and (levels["k2"] == plain.model.labels_).all()
    for count in (3, 4):
        refit = clone(plain.model).set_params(n_clusters=count).fit(plain.events)
        assert adjusted_rand_score(levels[f"k{count}"], refit.labels_) > 0.95
    evidence = levels.attrs["elbo"]
    assert list(evidence) == ["k1", "k2", "k3", "k4"] and max(evidence, key=evidence.get) == "k2"


def test_there_are_no_more_levels_than_subjects(plain):
    few = plain.events[:3]
    assert list(clone(plain.model).fit(few).resolutions(few, most=9)) == ["subject", "k2", "k3"]


def test_mistakes_are_named(plain):
    with pytest.raises(mpppfw.InputError, match="not the events"):
        plain.model.stability(plain.events[1:])
    with pytest.raises(mpppfw.InputError, match="repeats"):
        plain.model.stability(plain.events, repeats=0)
    with pytest.raises(mpppfw.InputError, match="most"):
        plain.model.resolutions(plain.events, most=1)
