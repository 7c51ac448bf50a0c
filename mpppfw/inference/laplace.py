"""Steps 1 and 2 of Algorithm 1: the constrained Laplace approximation of each surface, and its τ²."""

from collections.abc import Sequence
from itertools import chain, cycle

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.errors import InputError
from mpppfw.inference.objective import Blocks, Objectives
from mpppfw.inference.problem import Problem
from mpppfw.model.component import Component, Surface
from mpppfw.numerics import band

_NEGLIGIBLE = 1e-4  # a block ignores subjects with less responsibility than this
_FIRST_SMOOTHING = 20.0
_BAND_ENTRIES_AT_ONCE = 100_000  # a local batch should stay in the processor's cache
_EVENTS_AT_ONCE = 300_000  # and it holds a copy of its members' events


def flat_component(problem: Problem) -> Component:
    """A cold start."""
    surface = Surface(np.ones(problem.layout.size), _FIRST_SMOOTHING)
    return Component((surface,) * problem.layout.n_channels, *np.zeros((2, problem.n_subjects)))


def refit(problem: Problem, jobs: Sequence[tuple[Component, Floats]]) -> list[Component]:
    """Fit each component to its new responsibilities, from where it stands. Each block is independent."""
    channels = range(problem.layout.n_channels)
    weights = [problem.members.block_weights(*job) for job in jobs]
    blocks = [
        (m, job[0].surfaces[m], *both) for job, both in zip(jobs, weights, strict=True) for m in channels
    ]
    batches = _batches(
        problem, np.outer([w @ problem.shares for w, _ in weights], problem.exposure.scales).ravel()
    )
    results = problem.setup.workers.map(
        lambda batch: _fit_blocks(problem, [blocks[b] for b in batch]), batches
    )
    fitted = dict(zip(chain(*batches), chain(*results), strict=True))
    components = []
    for job, (of_events, of_exposure) in enumerate(weights):
        surfaces, by_channel = zip(*(fitted[job * len(channels) + m] for m in channels), strict=True)
        component = Component(surfaces, of_events.copy(), sum(by_channel[1:], by_channel[0]))
        components.append(problem.members.completed(component, of_exposure))
    return components


def _batches(problem: Problem, events: Floats) -> list[list[int]]:
    """Blocks with these numbers of events, dealt out evenly. A remote source gets all in one round trip."""
    threads = problem.setup.workers.threads
    rounds = -(-len(events) * problem.exposure.gram.size // (_BAND_ENTRIES_AT_ONCE * threads))
    rounds = max(rounds, int(events.sum()) // (_EVENTS_AT_ONCE * threads))
    count = min(len(events), 1 if problem.setup.source.is_remote else threads * rounds)
    batches: list[list[int]] = [[] for _ in range(count)]
    for block, batch in zip(np.argsort(-events).tolist(), cycle(batches + batches[::-1])):
        batch.append(block)
    return batches


def _fit_blocks(
    problem: Problem, jobs: Sequence[tuple[int, Surface, Floats, Floats]]
) -> list[tuple[Surface, Floats]]:
    """Each block's surface, and each subject's expected log-likelihood under it."""
    channels, starts, of_events, of_exposure = zip(*jobs, strict=True)
    kept, smoothness = np.array(of_events) >= _NEGLIGIBLE, problem.smoothness
    blocks = Blocks(problem, np.array(channels), kept * of_events, kept * of_exposure)
    means = np.array([start.mean for start in starts])
    smoothing = smoothness.steps(
        np.array([start.smoothing for start in starts]), smoothness.shape, smoothness.b0
    )
    precisions, covariances = np.empty_like(blocks.curvatures), np.empty_like(blocks.curvatures)
    log_determinants, roughness = np.empty((2, len(jobs)))

    rows: Ints = np.arange(len(jobs))
    for _ in range(smoothing.rounds):
        # Step 1, the surfaces: the mode of J, and the Hessian there.
        objectives = Objectives(blocks, rows, smoothing.values[rows])
        means[rows] = _modes(problem, objectives, means[rows])
        precisions[rows] = negative_hessians = objectives.negative_hessians(np.arange(len(rows)))
        inverses, log_determinants[rows] = band.invert(negative_hessians)
        covariances[rows] = inverses
        # Step 2, their smoothness.
        of_mean = np.vecdot(means[rows], blocks.penalty_products[rows])
        of_spread = band.trace_of_products(smoothness.penalty, inverses)
        roughness[rows] = of_mean + of_spread
        rows = smoothing.advance(rows, of_mean, of_spread)
        if len(rows) == 0:
            break

    magnitudes = np.vecdot(means, means) + covariances[:, :, 0].sum(axis=1)
    terms = smoothness.elbo_term(roughness, magnitudes, log_determinants)
    likes = problem.members.block_log_likelihoods(
        problem.design, problem.exposure, np.array(channels), means, covariances
    )
    return [
        (Surface(means[b], smoothing.values[b], b not in rows, precisions[b].copy(), terms[b]), likes[b])
        for b in range(len(jobs))
    ]


def _modes(problem: Problem, objectives: Objectives, starts: Floats) -> Floats:
    optimizer = problem.setup.optimizer
    modes = optimizer.maximize_batch(objectives, starts)
    if modes.shape == starts.shape:
        objectives.blocks.move_to(objectives.rows, modes)
        if np.isfinite(objectives.blocks.logs[objectives.rows]).all():
            return modes
    raise InputError(
        problem.layout.survey.fault
        or f"The optimizer {type(optimizer).__name__} found no surface that is positive at every event. "
        "If it or the basis is your own, run the conformance checks on it."
    )
