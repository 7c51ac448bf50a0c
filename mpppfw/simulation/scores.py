"""Agreement between a clustering and known labels, which may be numbers or words."""

import numpy as np

from mpppfw.arrays import Ints, Values


def adjusted_rand_index(truth: Values, labels: Values) -> float:
    """1 for the same partition, and about 0 for an unrelated one."""
    from sklearn.metrics import adjusted_rand_score

    return float(adjusted_rand_score(_codes(truth), _codes(labels)))


def purity(truth: Values, labels: Values) -> float:
    """The share of subjects in their cluster's commonest true class. Over-splitting does not lower it."""
    return float(contingency(truth, labels).max(axis=0).sum() / len(truth))


def _codes(labels: Values) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def contingency(truth: Values, labels: Values) -> Ints:
    rows, columns = _codes(truth), _codes(labels)
    table = np.zeros((rows.max() + 1, columns.max() + 1), dtype=int)
    np.add.at(table, (rows, columns), 1)
    return table
