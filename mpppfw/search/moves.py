"""Moves that the loop cannot make by itself, each as a draft to run it from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.inference.packing import NOT_KEPT
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft, State, softmax
from mpppfw.search import constants
from mpppfw.search.cuts import best_cuts, net_loss, outlier_cut
from mpppfw.search.sketch import Sketch


@dataclass(frozen=True, eq=False)
class Move:
    kind: str
    subjects: Bools  # those that it concerns, by which it is recognised in a later state
    promise: float  # a guess at what it gains over what it loses
    apply: Callable[[Draft], Draft] = field(metadata=NOT_KEPT)  # to the state that it was proposed for


def merges(problem: Problem, state: State, sure_from: float = 1.0) -> Iterator[Move]:
    """Near pairs one by one, and all that look sure to pay at once."""
    sure: list[tuple[int, int]] = []
    for promise, pair in sorted(_near_pairs(problem, state), reverse=True):
        yield Move("merge", np.isin(state.labels, pair), promise, partial(merged, [pair]))
        if promise > sure_from and not np.isin(pair, sure).any():
            sure.append(pair)
    if len(sure) > 1:
        yield Move("merges", np.isin(state.labels, sure), np.inf, partial(merged, sure))


def deletions(state: State) -> Iterator[Move]:
    """Clusters, judged by the likelihood that their members lose under their second choices."""
    if state.n_clusters > 2:  # of two, it would be a merge
        second, best = np.partition(state.scores, -2, axis=0)[-2:]
        losses = -np.log1p(-np.minimum(state.responsibilities, 0.5))
        losses[state.labels, np.arange(len(best))] = np.logaddexp(best - second, 0)
        # The other clusters' weights grow, which wins a little back.
        lost = losses.sum(axis=1) + len(best) * np.log1p(-state.sizes / (len(best) + 1))
        for k, promise in enumerate(_costs(state) / np.maximum(lost, 0.1 * losses.sum(axis=1))):
            yield Move("delete", state.labels == k, promise, partial(without, [k], state.scores))


def splits(state: Draft, sketch: Sketch) -> Iterator[Move]:
    for k, cut in best_cuts(sketch, state.labels).items():
        yield Move("split", state.labels == k, cut.promise, partial(divided, k, cut.leaving))


def secessions(state: Draft, sketch: Sketch) -> Iterator[Move]:
    """Outliers leave a large cluster to found their own."""
    for k in np.flatnonzero(
        np.bincount(state.labels, sketch.information > 0) > constants.LARGE_CLUSTER
    ).tolist():
        cut = outlier_cut(sketch, np.flatnonzero(state.labels == k))
        leaving = np.isin(np.arange(len(state.labels)), cut.leaving)
        yield Move("secede", leaving, cut.promise, partial(divided, k, cut.leaving))


def recruitments(state: State, sketch: Sketch) -> Iterator[Move]:
    """A tiny cluster takes in those who resemble it most. One at a time, none of them would come."""
    counts = np.bincount(state.labels, minlength=state.n_clusters)
    if not (counts <= constants.TINY_CLUSTER).any():
        return
    summary, typical = sketch.summarise(state.responsibilities), float(np.median(sketch.information))
    for k in np.flatnonzero((counts > 0) & (counts <= constants.TINY_CLUSTER)):
        others = np.flatnonzero(
            (counts[state.labels] > constants.TINY_CLUSTER) & (sketch.information >= max(typical, 1e-12))
        )
        own = summary.centres[state.labels[others]]
        towards = summary.centres[k] - own
        lean = np.vecdot(sketch.points[others] - own, towards) / np.maximum(
            np.vecdot(towards, towards), 1e-12
        )
        if len(others):
            recruits = others[np.argsort(-lean, kind="stable")[: constants.TINY_CLUSTER]]
            yield Move("recruit", state.labels == k, 0.5 + lean.max(), partial(transferred, recruits, int(k)))


def close_calls(state: State, sketch: Sketch) -> Iterator[Move]:
    """Subjects who would be better elsewhere if the sketch understated how far their cluster leans to them.

    It does so for events in quiet places, which move a surface more than the pooled fit suggests.
    """
    everyone = np.arange(len(state.labels))
    leads = state.scores[state.labels, everyone] - state.scores
    corrections = _cavity_scores(state, sketch) - state.scores
    promises = (corrections - corrections[state.labels, everyone]) / np.maximum(leads, 1e-9)
    best = np.where(state.responsibilities.max(axis=0) > constants.HELD, promises.max(axis=0), 0)
    for i in np.argsort(-best, kind="stable")[: np.count_nonzero(best > constants.UNDERSTATED)]:
        yield Move(
            "transfer",
            everyone == i,
            best[i],
            partial(transferred, np.array([i]), int(promises[:, i].argmax())),
        )


def swaps(shrinking: list[Move], growing: list[Move]) -> Iterator[Move]:
    """A merge or a deletion with a split elsewhere, which keeps the number of clusters."""
    for shrink in most_promising([move for move in shrinking if move.kind != "merges"])[
        : constants.SWAP_PARTS
    ]:
        for grow in most_promising([m for m in growing if not (m.subjects & shrink.subjects).any()])[
            : constants.SWAP_PARTS
        ]:
            promise = (1 + grow.promise) / (1 + 1 / max(shrink.promise, 1e-9))
            yield Move("swap", shrink.subjects | grow.subjects, promise, partial(_both, shrink, grow))


def most_promising(moves: list[Move]) -> list[Move]:
    return sorted(moves, key=lambda move: -move.promise)


def is_among(move: Move, others: list[Move]) -> bool:
    allowed = constants.SAME_MOVE * np.count_nonzero(move.subjects)
    return any(
        m.kind == move.kind and np.count_nonzero(m.subjects ^ move.subjects) <= allowed for m in others
    )


def merged(pairs: list[tuple[int, int]], draft: Draft) -> Draft:
    """Emptied clusters keep their places, here and below, so that a further move can follow."""
    responsibilities = draft.responsibilities.copy()
    for kept, absorbed in pairs:
        responsibilities[kept] += responsibilities[absorbed]
        responsibilities[absorbed] = 0
    return Draft(draft.components, responsibilities)


def without(clusters: list[int], scores: Floats, draft: Draft) -> Draft:
    scores = scores.copy()
    scores[clusters] = -np.inf
    return Draft(draft.components, softmax(scores)[0])


def divided(cluster: int, leaving: Ints, draft: Draft) -> Draft:
    responsibilities = np.vstack([draft.responsibilities, np.zeros(len(draft.labels))])
    responsibilities[-1, leaving], responsibilities[cluster, leaving] = responsibilities[cluster, leaving], 0
    return Draft((*draft.components, draft.components[cluster]), responsibilities)


def transferred(subjects: Ints, cluster: int, draft: Draft) -> Draft:
    responsibilities = draft.responsibilities.copy()
    responsibilities[:, subjects] = 0
    responsibilities[cluster, subjects] = 1
    return Draft(draft.components, responsibilities)


def loosened(state: State, sketch: Sketch) -> Draft:
    """Each subject reassigned as if no cluster had been fitted to it."""
    if state.sizes.min() > constants.LARGE_CLUSTER:
        return Draft(state.components, state.responsibilities)
    responsibilities = (1 - constants.INERTIA) * softmax(_cavity_scores(state, sketch))[
        0
    ] + constants.INERTIA * state.fitted_to
    responsibilities[responsibilities < constants.TRACE * responsibilities.max(axis=0)] = 0
    return Draft(state.components, responsibilities / responsibilities.sum(axis=0))


def _cavity_scores(state: State, sketch: Sketch) -> Floats:
    return state.scores + sketch.leave_one_out(sketch.summarise(state.fitted_to), state.fitted_to)


def _both(first: Move, second: Move, draft: Draft) -> Draft:
    return second.apply(first.apply(draft))


def _near_pairs(problem: Problem, state: State) -> list[tuple[float, tuple[int, int]]]:
    """Each cluster with its two nearest, by the likelihood that each loses under the other."""
    under = state.responsibilities @ state.scores.T - np.outer(state.sizes, state.sticks.log_weights)
    lost = np.maximum(np.diag(under)[:, None] - under, 1e-9)
    lost = 1 / (1 / lost + 1 / lost.T)  # they meet in between
    if problem.setup.totals.subjects.windows is not None:
        lost = np.minimum(lost, _lost_where_both_were_watched(problem, state))
    lost = net_loss(lost, state.sizes[:, None], state.sizes)
    costs = _costs(state)
    promises = np.minimum.outer(costs, costs) / lost
    np.fill_diagonal(promises, -np.inf)
    nearest = np.argsort(-promises, axis=1, kind="stable")[:, : min(2, state.n_clusters - 1)].tolist()
    pairs = {(min(a, b), max(a, b)) for a, row in enumerate(nearest) for b in row}
    return [(float(promises[pair]), pair) for pair in pairs]


def _lost_where_both_were_watched(problem: Problem, state: State) -> Floats:
    """By each merge, as Σ 2·(θₐ - θᵦ)²·ab/(a + b), where a and b are each function's exposures.

    Where only one of two clusters was watched, the merged surface follows that one and loses nothing.
    """
    channels, flat = (
        np.arange(problem.layout.n_channels),
        np.ones((problem.layout.n_channels, problem.layout.size)),
    )
    roots = np.array([[surface.mean for surface in c.surfaces] for c in state.components])
    watched = np.empty(roots.shape)
    for k, job in enumerate(zip(state.components, state.responsibilities, strict=True)):
        weights = np.tile(problem.members.block_weights(*job)[1], (len(channels), 1))
        watched[k] = np.maximum(problem.exposure.grams(channels, weights).times(channels, flat), 1e-12)
    lost = np.empty((len(roots), len(roots)))
    for k, (root, own) in enumerate(zip(roots, watched, strict=True)):
        both = own * watched / (own + watched)
        aa, ab, bb = ((both * product).sum(axis=(1, 2)) for product in (root**2, root * roots, roots**2))
        # Given the counts, a surface's scale is free.
        lost[k] = 2 * (aa - 2 * ab + bb) if problem.setup.volume.is_modelled else 4 * (np.sqrt(aa * bb) - ab)
    return lost


def _costs(state: State) -> Floats:
    """What each cluster's surfaces take from the ELBO."""
    return -np.array([c.elbo_term for c in state.components])
