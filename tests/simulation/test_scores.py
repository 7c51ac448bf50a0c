from itertools import combinations, permutations

import numpy as np
import pytest

from experiments.synthetic.matching import match_clusters, matched_confusion
from mpppfw.simulation.scores import adjusted_rand_index, purity


def test_a_worked_example_with_words_and_a_surplus_cluster():
    truth = np.array(["a", "a", "a", "b", "b", "b", "b"], dtype=object)
    labels = np.array([7, 7, 5, 2, 2, 2, 7])
    assert purity(truth, labels) == pytest.approx(6 / 7)
    assert matched_confusion(truth, labels).tolist() == [[2, 0, 1], [1, 3, 0]]
    assert [side.tolist() for side in match_clusters(truth, labels)] == [["a", "b"], [7, 2]]


def test_too_few_clusters_leave_a_true_label_unmatched():
    truth, labels = np.array([0, 1, 1, 2, 2]), np.array([1, 1, 1, 0, 0])
    assert matched_confusion(truth, labels).tolist() == [[1, 0], [2, 0], [0, 2]]
    assert [side.tolist() for side in match_clusters(truth, labels)] == [[1, 2], [1, 0]]


def test_purity_rewards_over_splitting_and_ari_does_not():
    truth, singletons = np.repeat([0, 1], 5), np.arange(10)
    assert (purity(truth, singletons), adjusted_rand_index(truth, singletons)) == (1, 0)


@pytest.mark.parametrize("seed", range(5))
def test_scores_agree_with_brute_force(seed):
    truth, labels = np.random.default_rng(seed).integers(4, size=(2, 60))
    best = max((np.array(order)[truth] == labels).sum() for order in permutations(range(4)))
    assert np.trace(matched_confusion(truth, labels)) == best

    a, b = np.array([(truth[i] == truth[j], labels[i] == labels[j]) for i, j in combinations(range(60), 2)]).T
    chance = a.mean() * b.mean()
    expected = ((a & b).mean() - chance) / ((a.mean() + b.mean()) / 2 - chance)
    assert adjusted_rand_index(truth, labels) == pytest.approx(expected)
