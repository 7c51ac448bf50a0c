"""Agreement between a clustering and known labels, which may be numbers or words."""

import numpy as np

from mpppfw.arrays import Ints, Values


def adjusted_rand_index(truth: Values, labels: Values) -> float:
    """1 for the same partition, and about 0 for an unrelated one."""
    from sklearn.metrics import adjusted_rand_score

    return float(adjusted_rand_score(_codes(truth), _codes(labels)))


def purity(truth: Values, labels: Values) -> float:
    """The share of subjects in their cluster's commonest true class. Over-splitting does not lower it."""
    return float(_contingency(truth, labels).max(axis=0).sum() / len(truth))


def match_clusters(truth: Values, labels: Values) -> tuple[Values, Values]:
    """True labels and found ones, paired one to one so that the most subjects agree.

    The true labels ascend. Where the numbers of clusters differ, the surplus is left out.
    """
    rows, columns = _matching(_contingency(truth, labels))
    return np.unique(truth)[rows], np.unique(labels)[columns]


def matched_confusion(truth: Values, labels: Values) -> Ints:
    """Subjects by true label (ascending) and found cluster: the matched ones in order, then the rest."""
    table = _contingency(truth, labels)
    _, matched = _matching(table)
    return table[:, np.concatenate([matched, np.setdiff1d(np.arange(table.shape[1]), matched)])]


def _codes(labels: Values) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _contingency(truth: Values, labels: Values) -> Ints:
    rows, columns = _codes(truth), _codes(labels)
    table = np.zeros((rows.max() + 1, columns.max() + 1), dtype=int)
    np.add.at(table, (rows, columns), 1)
    return table


def _matching(table: Ints) -> tuple[Ints, Ints]:
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(table, maximize=True)
