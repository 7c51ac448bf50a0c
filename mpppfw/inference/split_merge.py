"""The default search: propose moves, score them by the full ELBO, accept the best, until none is left."""

import numpy as np

from mpppfw.inference import moves
from mpppfw.inference.moves import Move
from mpppfw.inference.problem import Problem
from mpppfw.inference.sketch import Sketch
from mpppfw.inference.state import State
from mpppfw.inference.trials import Judge

_AT_ONCE = 3
_SAME = 0.25  # two moves are the same if their subjects differ by less than this share

# At effort 1. Each further level of effort loosens all three.
_LEAST_PROMISE = 0.45
_FAILURES = 9  # in a row
_OPTIMISM = 1.5


def improve(problem: Problem, sketch: Sketch, judge: Judge, level: int, rng: np.random.Generator) -> None:
    rejected: list[Move] = []
    while True:
        state = judge.leader
        offers = [
            m for m in propose(problem, sketch, state, level, rng) if m.promise > _LEAST_PROMISE / level**0.5
        ]
        offers = [move for move in moves.most_promising(offers) if not _is_among(move, rejected)][
            : _FAILURES * level
        ]
        for first in range(0, len(offers), _AT_ONCE):
            batch = offers[first : first + _AT_ONCE]
            if judge.challenge([move.apply(state) for move in batch], _OPTIMISM * level):
                break
            rejected += batch
        else:
            return


def propose(
    problem: Problem, sketch: Sketch, state: State, level: int, rng: np.random.Generator
) -> list[Move]:
    shrinking, growing = (
        [*moves.merges(state), *moves.deletions(state)],
        list(moves.splits(state, sketch, rng)),
    )
    is_full = state.n_clusters >= problem.settings.truncation
    offers = list(moves.swaps(shrinking, growing)) if is_full or level > 1 else []
    if problem.settings.n_clusters is None:
        offers += shrinking
    return offers if is_full else offers + growing


def _is_among(move: Move, others: list[Move]) -> bool:
    allowed = _SAME * np.count_nonzero(move.subjects)
    return any(
        m.kind == move.kind and np.count_nonzero(m.subjects ^ move.subjects) <= allowed for m in others
    )
