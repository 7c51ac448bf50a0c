"""The variational loop, the paper's Algorithm 1. Every search, plugin and backend runs this one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mpppfw.inference.bookmarks import bookmark
from mpppfw.inference.problem import BareProblem, Problem
from mpppfw.inference.stale import update_surfaces_and_smoothness
from mpppfw.inference.state import Draft, State, softmax
from mpppfw.inference.sticks import update_sticks

Watch = Callable[[State], None]

_PATIENCE = 30


def iterate(problem: Problem | BareProblem, drafts: Sequence[Draft], slack: float = 0.0) -> list[State]:
    """One iteration of each draft. Surfaces that would gain less than `slack` nats are not fitted again."""
    # Steps 1 and 2, the surfaces and their smoothness.
    fitted = update_surfaces_and_smoothness(problem, [draft.tidied() for draft in drafts], slack)
    return [finish_iteration(problem, new, old.trace) for new, old in zip(fitted, drafts, strict=True)]


def finish_iteration(problem: Problem | BareProblem, draft: Draft, trace: tuple[float, ...]) -> State:
    # The members' own factors, of which the paper's model has none.
    components, costs = problem.members.update(draft.components, draft.responsibilities)
    log_likelihoods = np.array([component.log_likelihoods for component in components])
    # Step 3, the weights.
    sticks = update_sticks(draft.sizes, problem.settings.concentration, problem.settings.truncation)
    # Step 4, the assignments.
    scores = log_likelihoods + sticks.log_weights[:, None]
    responsibilities, log_sums = softmax(scores)
    # Step 5, the bound.
    likelihood = float(np.vdot(responsibilities, log_likelihoods))
    terms = {
        "likelihood": likelihood + problem.constant,
        "assignments": float(log_sums.sum()) - likelihood,  # Σν(ζ - log ν), at the optimal ν
        "sticks": sticks.elbo_term,
        **costs,
    }
    return State(components, responsibilities, sticks, scores, terms, trace=(*trace, sum(terms.values())))


def converge(problem: Problem | BareProblem, drafts: Sequence[Draft], watch: Watch) -> list[State]:
    """Iterate each draft until its ELBO stands still, goes round in circles or runs out of iterations.

    Where the number of clusters is fixed, a draft also stops just before it would lose one.
    """
    finished = {d: draft for d, draft in enumerate(drafts) if isinstance(draft, State)}
    running, slack, iteration = dict(enumerate(drafts)), problem.settings.tolerance, 0
    with bookmark("converge", drafts) as mark:
        if mark.saved:
            iteration, running, finished = mark.saved[0], dict(mark.saved[1]), dict(mark.saved[2])
            for state in finished.values():
                watch(state)
        while running and iteration < problem.settings.max_iterations:
            iteration += 1
            for d, state in zip(list(running), iterate(problem, list(running.values()), slack), strict=True):
                watch(state)
                had_enough = d in finished and problem.admits(finished[d].occupied)
                if had_enough and not problem.admits(state.occupied):
                    del running[d]
                    continue
                steps = state.trace[-iteration - 1 :]
                running[d] = finished[d] = replace(state, converged=_stands_still(steps, slack))
                if finished[d].converged or _circles(steps, slack):
                    del running[d]
            mark.save((iteration, dict(running), dict(finished)))
    return [finished[d] for d in range(len(drafts))]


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
