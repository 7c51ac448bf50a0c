"""The default search: propose moves, score them by the full ELBO, accept the best, until none is left."""

import math
from itertools import islice

from mpppfw.inference.bookmarks import bookmark
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import State
from mpppfw.search import constants, crowds, moves
from mpppfw.search.moves import Move
from mpppfw.search.sketch import Sketch, sketch_within
from mpppfw.search.trials import MoveTester


def improve(problem: Problem, sketch: Sketch, tester: MoveTester, level: int) -> None:
    rejected: list[Move] = []
    gaining = True
    with bookmark("improve", [tester.leader]) as mark:
        if mark.saved:
            tester.standing, rejected, gaining = mark.saved
        while gaining:
            gaining, failed = _try_moves(problem, sketch, tester, level, rejected)
            rejected = rejected + failed
            mark.save((tester.standing, rejected, gaining))


def _try_moves(
    problem: Problem, sketch: Sketch, tester: MoveTester, level: int, rejected: list[Move]
) -> tuple[bool, list[Move]]:
    """Whether one was accepted, and those that failed before it."""
    state = tester.leader
    if crowds.has_thousands(problem):
        offers = _worth_trying_among_thousands(problem, sketch, state, level, rejected)
    else:
        offers = _worth_trying(_propose(problem, sketch, sketch, state, level), level)
    offers = [move for move in offers if not moves.is_among(move, rejected)]
    for first in range(0, min(len(offers), constants.FAILURES * level), constants.MOVES_AT_ONCE):
        batch = offers[first : first + constants.MOVES_AT_ONCE]
        if tester.challenge([move.apply(state) for move in batch], constants.OPTIMISM * level):
            return True, offers[:first]
    return False, []


def polish(sketch: Sketch, tester: MoveTester, level: int) -> State:
    """Try the subjects whose clusters are the closest calls, for as long as that pays."""
    if tester.in_large_crowd and tester.settled.sizes.min() > constants.LARGE_CLUSTER:
        return tester.settled
    tried: list[Move] = []
    for _ in range(constants.POLISHING_ROUNDS * level):
        untried = (
            move for move in moves.close_calls(tester.settled, sketch) if not moves.is_among(move, tried)
        )
        batch = list(islice(untried, constants.CLOSE_CALLS * level))
        if not batch or not tester.refine([move.apply for move in batch]):
            break
        tried += batch
    return tester.settled


def _propose(problem: Problem, sketch: Sketch, within: Sketch, state: State, level: int) -> list[Move]:
    """`within` compares the members of a cluster."""
    shrinking = [*moves.merges(problem, state), *moves.deletions(state)]
    secessions = moves.most_promising(list(moves.secessions(state, within)))[: constants.SECESSIONS * level]
    growing = [*moves.splits(state, within), *secessions]
    is_full = state.n_clusters >= problem.settings.truncation
    offers = list(moves.swaps(shrinking, growing)) if is_full or level > 1 else []
    if problem.settings.n_clusters is None:
        offers += shrinking
    offers += moves.recruitments(state, sketch)
    return offers if is_full else offers + growing


def _worth_trying(offers: list[Move], level: int) -> list[Move]:
    """The promising moves, and the best splits whatever they promise: the sketch underrates faint ones."""
    offers, least = moves.most_promising(offers), constants.LEAST_PROMISE / math.sqrt(level)
    anyway = [move for move in offers if move.kind == "split"][: constants.SPLITS_ANYWAY * level]
    return [move for move in offers if move.promise > least or move in anyway]


def _worth_trying_among_thousands(
    problem: Problem, sketch: Sketch, state: State, level: int, rejected: list[Move]
) -> list[Move]:
    """A trial is dear here, but the sketch of thousands is sharp, and a secession can be tried by itself."""
    within = sketch_within(problem, state, sketch.prior)
    offers = moves.most_promising(_propose(problem, sketch, within, state, level))
    return [
        move
        for move in offers
        if move.promise > constants.LEAST_PROMISE / math.sqrt(level)
        and not moves.is_among(move, rejected)
        and (move.kind != "secede" or crowds.holds_its_own(problem, state, move.apply(state)))
    ]
