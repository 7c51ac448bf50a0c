"""The default search: propose moves, score them by the full ELBO, accept the best, until none is left."""

import math
from itertools import islice

import numpy as np

from mpppfw.inference import moves
from mpppfw.inference.moves import Move
from mpppfw.inference.problem import Problem
from mpppfw.inference.sketch import Sketch
from mpppfw.inference.state import State
from mpppfw.inference.trials import Judge

_AT_ONCE = 3
_POLISHING_ROUNDS = 3
_CLOSE_CALLS = 5  # in each round
_SAME = 0.25  # two moves are the same if their subjects differ by less than this share

# At effort 1. Each further level of effort loosens them all.
_LEAST_PROMISE = 0.45
_SPLITS_ANYWAY = 2
_SECESSIONS = 2  # where subjects have few events, noise alone suggests one for every cluster
_FAILURES = 9  # in a row
_OPTIMISM = 1.5


def improve(problem: Problem, sketch: Sketch, judge: Judge, level: int) -> None:
    rejected: list[Move] = []
    while True:
        state = judge.leader
        offers = _worth_trying(_propose(problem, sketch, state, level), level)
        offers = [move for move in offers if not _is_among(move, rejected)]
        for first in range(0, min(len(offers), _FAILURES * level), _AT_ONCE):
            batch = offers[first : first + _AT_ONCE]
            if judge.challenge([move.apply(state) for move in batch], _OPTIMISM * level):
                break
            rejected += batch
        else:
            return


def polish(sketch: Sketch, judge: Judge, level: int) -> State:
    """Try the subjects whose clusters are the closest calls, for as long as that pays."""
    tried: list[Move] = []
    for _ in range(_POLISHING_ROUNDS * level):
        untried = (move for move in moves.close_calls(judge.settled, sketch) if not _is_among(move, tried))
        batch = list(islice(untried, _CLOSE_CALLS * level))
        if not batch or not judge.refine([move.apply for move in batch]):
            break
        tried += batch
    return judge.settled


def _propose(problem: Problem, sketch: Sketch, state: State, level: int) -> list[Move]:
    shrinking = [*moves.merges(state), *moves.deletions(state)]
    secessions = moves.most_promising(list(moves.secessions(state, sketch)))[: _SECESSIONS * level]
    growing = [*moves.splits(state, sketch), *secessions]
    is_full = state.n_clusters >= problem.settings.truncation
    offers = list(moves.swaps(shrinking, growing)) if is_full or level > 1 else []
    if problem.settings.n_clusters is None:
        offers += shrinking
    offers += moves.recruitments(state, sketch)
    return offers if is_full else offers + growing


def _worth_trying(offers: list[Move], level: int) -> list[Move]:
    """The promising moves, and the best splits whatever they promise: the sketch underrates faint ones."""
    offers, least = moves.most_promising(offers), _LEAST_PROMISE / math.sqrt(level)
    anyway = [move for move in offers if move.kind == "split"][: _SPLITS_ANYWAY * level]
    return [move for move in offers if move.promise > least or move in anyway]


def _is_among(move: Move, others: list[Move]) -> bool:
    allowed = _SAME * np.count_nonzero(move.subjects)
    return any(
        m.kind == move.kind and np.count_nonzero(m.subjects ^ move.subjects) <= allowed for m in others
    )
