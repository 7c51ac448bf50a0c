"""Which clusters' surfaces need fitting again. The rest are kept as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpppfw.inference.laplace import refit
from mpppfw.inference.problem import BareProblem, Problem
from mpppfw.inference.state import Draft


def update_surfaces_and_smoothness(
    problem: Problem | BareProblem, drafts: Sequence[Draft], slack: float
) -> list[Draft]:
    """Refit, in one batch, each cluster that should gain more than `slack` nats by it."""
    if isinstance(problem, BareProblem):
        return list(drafts)
    stale = {
        (d, k): (draft.components[k], draft.responsibilities[k])
        for d, draft in enumerate(drafts)
        for k in stale_clusters(problem, draft, slack)
    }
    fresh = dict(zip(stale, refit(problem, list(stale.values())), strict=True))
    return [
        replace(draft, components=tuple(fresh.get((d, k), old) for k, old in enumerate(draft.components)))
        for d, draft in enumerate(drafts)
    ]


def stale_clusters(problem: Problem, draft: Draft, slack: float) -> list[int]:
    """Those whose weights have changed enough, by a rough quadratic estimate of what a refit would gain.

    Each subject that comes or goes moves the surfaces a little in its own way, through about a hundred
    degrees of freedom, and all of them together pull in one direction.
    """
    clusters = zip(draft.components, draft.responsibilities, strict=True)
    weights = np.array([problem.members.block_weights(*cluster)[0] for cluster in clusters])
    changes = np.abs(weights - draft.fitted_to)
    shifted = changes @ problem.shares
    gains = 50 * (changes**2 @ problem.shares) + 5 * shifted**2 * problem.n_subjects
    moved = gains > slack * (weights @ problem.shares)
    return [k for k, component in enumerate(draft.components) if moved[k] or not component.settled]
