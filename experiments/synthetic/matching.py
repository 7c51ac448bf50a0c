"""Found clusters paired with true ones."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mpppfw.arrays import Ints, Values
from mpppfw.simulation.scores import contingency


def match_clusters(truth: Values, labels: Values) -> tuple[Values, Values]:
    """True labels and found ones, paired one to one so that the most subjects agree.

    The true labels ascend. Where the numbers of clusters differ, the surplus is left out.
    """
    rows, columns = _matching(contingency(truth, labels))
    return np.unique(truth)[rows], np.unique(labels)[columns]


def matched_confusion(truth: Values, labels: Values) -> Ints:
    """Subjects by true label (ascending) and found cluster: the matched ones in order, then the rest."""
    table = contingency(truth, labels)
    _, matched = _matching(table)
    return table[:, np.concatenate([matched, np.setdiff1d(np.arange(table.shape[1]), matched)])]


def _matching(table: Ints) -> tuple[Ints, Ints]:
    return linear_sum_assignment(table, maximize=True)
