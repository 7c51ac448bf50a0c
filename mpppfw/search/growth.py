"""The search's start where subjects have windows of their own.

A subject's point in the sketch must be filled in where it was not watched. Filled in from the pooled fit,
the members of one cluster would differ by their windows. So clusters are grown from one by splits, and after
each round the points are filled in from the subjects' own clusters.
"""

from dataclasses import replace

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.inference.loop import Watch, iterate
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft
from mpppfw.model.component import Component
from mpppfw.search import constants, moves
from mpppfw.search.sketch import Sketch, make_sketch
from mpppfw.search.start import with_exactly


def grow(problem: Problem, pooled: Component, start: Floats | None, watch: Watch) -> tuple[Draft, Sketch]:
    """Make all promising splits at once, for as long as that raises the ELBO."""
    start = np.ones((1, problem.n_subjects)) if start is None else start
    (leader,) = iterate(problem, [Draft((pooled,) * len(start), start)], constants.TRIAL_SLACK)
    sketch, settings = _sketch_around(problem, pooled, leader), problem.settings
    while (room := settings.truncation - leader.n_clusters) > 0:
        splits = moves.most_promising([move for move in moves.splits(leader, sketch) if move.promise > 1])
        if not splits:
            break
        draft: Draft = leader
        for move in splits[:room]:
            draft = move.apply(draft)
        for _ in range(constants.GROWTH_STEPS):
            (rival,) = iterate(problem, [draft], constants.TRIAL_SLACK)
            watch(rival)
            draft = rival
        if rival.elbo <= leader.elbo or rival.occupied <= leader.occupied:
            break
        leader, sketch = rival, _sketch_around(problem, pooled, rival)
    if problem.admits(leader.occupied):
        return Draft(leader.components, leader.responsibilities), sketch
    groups = with_exactly(settings.truncation, sketch, leader.responsibilities)
    return Draft((pooled,) * len(groups), groups), sketch


def _sketch_around(problem: Problem, pooled: Component, draft: Draft) -> Sketch:
    amounts = np.array([problem.shares * problem.members.multiples(one) for one in draft.components])
    exposure = replace(problem.exposure, amounts=amounts[draft.labels, np.arange(problem.n_subjects)])
    return make_sketch(replace(problem, exposure=exposure), pooled, draft)
