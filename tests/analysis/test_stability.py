"""Stability and other resolutions: the arithmetic on known refits, then real ones."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import mpppfw
from mpppfw.analysis.stability import Stability, measure_stability

LABELS = np.repeat([0, 1, 2], [60, 30, 10])


def measured(refitted, labels=LABELS, repeats=5):
    samples = []

    def refit(rows):
        samples.append(rows)
        return np.eye(refitted.max() + 1)[refitted]

    counts, rng = np.ones(len(labels), int), np.random.default_rng(0)
    return measure_stability(labels, labels.max() + 1, counts, refit, repeats, rng), samples


def test_a_verdict_agrees_with_the_figure_as_it_is_shown():
    stability = Stability(np.array([0.748, 0.497, 0.49]), np.ones(9), 0.5, np.array([3, 3]))
    assert "1 of the 3 clusters is stable, and cluster 2 dissolves" in stability.sentence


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


def test_cuts_through_varying_members_do_not_hold_but_their_groups_do(varying):
    model, events = varying.model, varying.events
    assert model.stability(events, 3)["clusters"]["stability"].min() > 0.9
    cuts = clone(model).set_params(n_clusters=10).fit(events).stability(events, 3)
    assert cuts["clusters"]["stability"].min() < 0.6 and cuts["assignments"]["stability"].mean() < 0.85


def test_a_loaded_model_and_one_with_changed_parameters_refit_as_the_fit_did(either, tmp_path):
    model, events = either.model, either.events
    model.save(tmp_path / "model.npz")
    loaded = mpppfw.load(tmp_path / "model.npz").set_params(n_clusters=5, shape_only=True)
    for name, table in model.stability(events, 1).items():
        pd.testing.assert_frame_equal(loaded.stability(events, 1)[name], table)
    pd.testing.assert_frame_equal(loaded.resolutions(events, 2), model.resolutions(events, 2))


@pytest.mark.filterwarnings("ignore:.*The data support fewer")
def test_each_level_is_what_that_number_of_clusters_gives(either):
    model, events = either.model, either.events
    levels = model.resolutions(events, most=6)
    assert list(levels) == ["subject", "k2", "k3", "k4", "k5", "k6"] and (levels["k4"] == model.labels_).all()
    evidence = levels.attrs["elbo"]
    assert list(evidence) == ["k1", *list(levels)[1:]] and max(evidence, key=evidence.get) == "k4"
    for count in (2, 6):
        refit = clone(model).set_params(n_clusters=count).fit(events)
        np.testing.assert_array_equal(levels[f"k{count}"], refit.labels_)
        assert evidence[f"k{count}"] == pytest.approx(refit.elbo_, abs=1e-3)


def test_a_level_is_the_refits_under_a_search_that_draws_random_numbers(varying):
    model = clone(varying.model).set_params(search={"name": "restarts", "starts": 1}, random_state=3)
    levels = model.fit(varying.events).resolutions(varying.events, most=7)
    np.testing.assert_array_equal(levels["k7"], model.set_params(n_clusters=7).fit_predict(varying.events))


def test_cuts_through_a_crowd_stop_once_they_only_creep():
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(6000), 12)
    events = mpppfw.read_events(
        {"subject": owner, "x": rng.beta(rng.uniform(2, 6, 6000)[owner], 4)}, domain=[[0, 1]]
    )
    options = {"basis": {"name": "bspline", "knots": 3}, "members": "varying", "n_jobs": 1}
    assert mpppfw.PointProcessMixture(n_clusters=4, max_iterations=15, **options).fit(events).converged_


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
