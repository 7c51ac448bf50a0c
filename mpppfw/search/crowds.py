"""The search among thousands of subjects with few events each.

Their clusters overlap, so most subjects count a little in most clusters, every iteration is dear, and the
loop creeps. The steps here cost less and go further. The loop itself still has the last word.
"""

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.inference.bookmarks import bookmark
from mpppfw.inference.laplace import refit
from mpppfw.inference.loop import Watch, converge, finish_iteration, iterate
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft, State
from mpppfw.search import constants, moves


def is_crowd(counts: Ints, least: int = constants.CROWD) -> bool:
    """By each subject's number of events, as the average event sees it."""
    return bool(
        np.count_nonzero(counts) >= least and np.average(counts, weights=counts) < constants.FEW_EVENTS
    )


def has_thousands(problem: Problem) -> bool:
    """Of subjects with events, however many each has."""
    return bool(np.count_nonzero(problem.setup.totals.subjects.counts) >= constants.LARGE_CROWD)


def is_large_crowd(problem: Problem) -> bool:
    return is_crowd(problem.setup.totals.subjects.counts, constants.LARGE_CROWD)


def descend(problem: Problem, start: Draft, watch: Watch, shrinking: bool) -> State:
    """Run the loop to convergence. With `shrinking`, surplus clusters go as soon as one step shows a gain.

    Where the loop creeps, it takes step after step in one direction, so the steps gather Nesterov's momentum.
    """
    draws = np.random.default_rng(0).random(problem.n_subjects)

    def step(draft: Draft, gain: float, trace: tuple[float, ...]) -> tuple[State, Ints]:
        """Also returns where in the draft the state's clusters were."""
        least = float(np.clip(gain / constants.GAIN_FOR_ROUNDING, *constants.ROUNDED_BELOW))
        rounded = Draft(draft.components, _rounded(draft.responsibilities, least, draws), trace=trace)
        (state,) = iterate(problem, [rounded], constants.CROWD_SLACK)
        watch(state)
        return state, np.argsort(-rounded.sizes, kind="stable")[: state.n_clusters]

    with bookmark("descend", [start]) as mark:
        if mark.saved:
            done, state, gain, before, run, rejected = mark.saved
            watch(state)
        else:
            done, run, rejected = 0, 0, []
            is_new = not isinstance(start, State)
            state, gain = (step(start, np.inf, start.trace)[0], np.inf) if is_new else (start, 0.0)
            before = state.responsibilities
        for count in range(done, problem.settings.max_iterations - 1):
            mark.save((count, state, gain, before, run, rejected))
            if shrinking and gain < np.inf and (move := _best_shrinking(problem, state, rejected)):
                rival, _ = step(move.apply(state), gain, state.trace)
                if rival.elbo > state.elbo + gain / 2:
                    state, before, run = rival, rival.responsibilities, 0
                    continue
                rejected = [*rejected, move]
            following, order = step(_carried_on(state, before, (run + 1) / (run + 4)), gain, state.trace)
            if problem.admits(state.occupied) and not problem.admits(following.occupied):
                break
            state, before, gain = following, state.responsibilities[order], following.elbo - state.elbo
            run += 1
            if gain < constants.CROWD_PROGRESS * (1 - run / (run + 3)):
                break
        return converge(problem, [state], watch)[0]


def _best_shrinking(problem: Problem, state: State, rejected: list[moves.Move]) -> moves.Move | None:
    offers = moves.most_promising([*moves.merges(problem, state, constants.LIKELY), *moves.deletions(state)])
    return next((m for m in offers if m.promise > constants.LIKELY and not moves.is_among(m, rejected)), None)


def holds_its_own(problem: Problem, leader: State, draft: Draft) -> bool:
    """Whether the draft's last cluster, a small new one, comes to pay while the others stand still."""
    elbos: list[float] = []
    while len(elbos) < constants.TRIAL_STEPS:
        (new,) = refit(problem, [(draft.components[-1], draft.responsibilities[-1])])
        state = finish_iteration(problem, Draft((*draft.components[:-1], new), draft.responsibilities), ())
        elbos.append(state.elbo)
        if state.elbo > leader.elbo:
            return True
        if len(elbos) > 1 and state.elbo + constants.OPTIMISM * (elbos[-1] - elbos[-2]) < leader.elbo:
            return False
        if state.sizes[-1] < draft.sizes[-1] * constants.WITHERING:
            return False
        draft = state
    return False


def _rounded(responsibilities: Floats, least: float, draws: Floats) -> Floats:
    """Each one below `least` becomes that or zero, with the odds that keep its mean, and so every fit's."""
    return np.where(responsibilities < least, least * (responsibilities > least * draws), responsibilities)


def _carried_on(state: State, before: Floats, momentum: float) -> Draft:
    now = state.responsibilities
    ahead = np.maximum(now + momentum * (now - before), now / 2)
    return Draft(state.components, ahead / ahead.sum(axis=0))
