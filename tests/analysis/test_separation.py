"""Gaps between clusters, on clouds of points whose shape is known."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

import mpppfw
from mpppfw.analysis.separation import separation, separation_of
from mpppfw.estimator import result_of
from mpppfw.simulation import get_setting, simulate


def cut(points, count):
    return separation(points, KMeans(count, n_init=1, random_state=0).fit_predict(points), count, True)


@pytest.mark.parametrize("count", [1, 2, 3, 8])
@pytest.mark.parametrize("shape", ["round", "skewed", "curved"])
def test_cuts_through_one_cloud_are_called_so(shape, count):
    points = np.random.default_rng(0).normal(size=(500, 6)) * [3, 2, 1, 1, 1, 1]
    if shape == "skewed":
        points[:, 0] = 4 * np.exp(points[:, 0] / 6)
    if shape == "curved":
        points[:, 1] += points[:, 0] ** 2 / 4
    found = cut(points, count)
    assert found.is_continuum and "continuum" in found.sentence and "model.n_clusters" in found.sentence


@pytest.mark.parametrize("sizes", [(12, 12, 12), (300, 40, 15), (5000, 3000, 3000)])
def test_separate_groups_are_not(sizes):
    labels = np.repeat(np.arange(3), sizes)
    points = np.random.default_rng(0).normal(size=(len(labels), 6)) + 5 * np.eye(6)[labels]
    assert separation(points, labels, 3, True).sentence is None


def test_the_depth_of_a_gap_is_that_of_the_smoothed_density():
    labels = np.repeat([0, 1], 2000)
    points = np.random.default_rng(0).normal(size=(4000, 2)) + np.outer(labels, [4, 0])
    variance = 1 + (4 * 0.13) ** 2
    depth = 1 - 2 * np.exp(-2 / variance) / (1 + np.exp(-8 / variance))
    assert separation(points, labels, 2, True).gaps[0, 1] == pytest.approx(depth, abs=0.05)


def test_one_group_cut_in_two_is_named_among_separate_ones():
    groups = np.repeat(np.arange(3), 200)
    points = np.random.default_rng(0).normal(size=(600, 3)) + 8 * np.eye(3)[groups]
    labels = np.where((groups == 1) & (points[:, 0] > 0), 3, groups)
    found = separation(points, labels, 4, True)
    assert not found.is_continuum and "clusters 1 and 3" in found.sentence
    assert separation(points, labels, 4, False).sentence is None


def test_a_fit_is_a_continuum_only_if_its_subjects_differ_and_form_no_groups(varying):
    def sentence(events, **options):
        model = mpppfw.PointProcessMixture(basis=varying.model.basis, members="varying", n_jobs=1, **options)
        return separation_of(result_of(model.fit(events))).sentence

    one_group = simulate(get_setting("traits_one"), 0)
    assert "only cuts" in sentence(one_group, n_clusters=2) and "model.n_clusters" in sentence(one_group)
    assert separation_of(result_of(varying.model)).sentence is None
    assert sentence(varying.events, n_clusters=1) is None
    assert sentence(simulate(get_setting("demo").one_group(), 0)) is None
