"""The variational loop, the paper's Algorithm 1. Every search, plugin and backend runs this one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mpppfw.inference.laplace import refit
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft, State, update_assignments

Watch = Callable[[State], None]

_PATIENCE = 30


def iterate(problem: Problem, drafts: Sequence[Draft], slack: float = 0.0) -> list[State]:
    """One iteration of each draft, with all their blocks in one batch.

    A component is left as it is unless refitting it should gain more than `slack` nats.
    """
    traces = [draft.trace if isinstance(draft, State) else () for draft in drafts]
    drafts = [draft.tidied() for draft in drafts]
    stale = {
        (d, k): (draft.components[k], draft.responsibilities[k])
        for d, draft in enumerate(drafts)
        for k in stale_clusters(problem, draft, slack)
    }
    fresh = dict(zip(stale, refit(problem, list(stale.values())), strict=True))
    states = []
    for d, draft in enumerate(drafts):
        components = tuple(fresh.get((d, k), component) for k, component in enumerate(draft.components))
        states.append(update_assignments(problem, replace(draft, components=components), traces[d]))
    return states


def converge(problem: Problem, drafts: Sequence[Draft], watch: Watch) -> list[State]:
    """Iterate each draft until its ELBO stands still, goes round in circles or runs out of iterations.

    Where the number of clusters is fixed, a draft also stops just before it would lose one.
    """
    finished = {d: draft for d, draft in enumerate(drafts) if isinstance(draft, State)}
    running, slack = dict(enumerate(drafts)), problem.settings.tolerance
    for iteration in range(1, problem.settings.max_iterations + 1):
        for d, state in zip(list(running), iterate(problem, list(running.values()), slack), strict=True):
            watch(state)
            if d in finished and problem.admits(finished[d].occupied) and not problem.admits(state.occupied):
                del running[d]
                continue
            steps = state.trace[-iteration - 1 :]
            running[d] = finished[d] = replace(
                state, converged=_stands_still(steps, problem.settings.tolerance)
            )
            if finished[d].converged or _circles(steps, problem.settings.tolerance):
                del running[d]
        if not running:
            break
    return [finished[d] for d in range(len(drafts))]


def stale_clusters(problem: Problem, draft: Draft, slack: float) -> list[int]:
    """Those whose members have changed enough, by a rough quadratic estimate of what a refit would gain.

    Each subject that comes or goes moves the surfaces a little in its own way, through about a hundred
    degrees of freedom, and all of them together pull in one direction.
    """
    changes = np.abs(draft.responsibilities - draft.members)
    shifted = changes @ problem.shares
    gains = 50 * (changes**2 @ problem.shares) + 5 * shifted**2 * problem.n_subjects
    moved = gains > slack * (draft.responsibilities @ problem.shares)
    return [k for k, component in enumerate(draft.components) if moved[k] or not component.settled]


def _stands_still(trace: Sequence[float], tolerance: float) -> bool:
    """The Laplace step can lower the ELBO, so a fall counts as movement, and one flat step may be chance."""
    return len(trace) >= 3 and max(trace[-3:]) - min(trace[-3:]) < tolerance


def _circles(trace: Sequence[float], tolerance: float) -> bool:
    """Whether the ELBO has long stayed within the range that it had already covered."""
    recent, earlier = trace[-_PATIENCE:], trace[-2 * _PATIENCE : -_PATIENCE]
    return (
        len(earlier) == _PATIENCE
        and min(earlier) - tolerance < min(recent) <= max(recent) < max(earlier) + tolerance
    )
