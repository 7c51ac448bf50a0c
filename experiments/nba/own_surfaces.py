"""How well each player's own surface predicts his other shots."""

import numpy as np
from scipy.special import xlogy

from mpppfw import Events, PointProcessMixture

_CELLS = 22  # a side, of the quadrature: two to each cell of the default splines


def own_surfaces_score(model: PointProcessMixture, unseen: Events) -> float:
    """The Poisson log-likelihood of further events of the fitted subjects, in nats an event."""
    domain = unseen.domain
    nodes, weights = domain.quadrature([np.linspace(0, 1, _CELLS + 1)] * len(domain.axes), order=4)
    nodes = domain.from_unit(nodes)
    marks = np.zeros(unseen.n_events, int) if unseen.marks is None else unseen.marks.codes
    total = float(xlogy(unseen.counts, unseen.exposure).sum())
    for i, subject in enumerate(unseen.subjects):
        own = np.flatnonzero(unseen.owner == i)
        (intensity,) = model.subject_intensity(np.vstack([unseen.points[own], nodes]), [subject])
        total += np.log(intensity[marks[own], np.arange(len(own))]).sum()
        total -= unseen.exposure[i] * (intensity[:, len(own) :] @ weights).sum()
    return total / unseen.n_events
