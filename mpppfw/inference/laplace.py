"""Steps 1 and 2 of Algorithm 1: the constrained Laplace approximation of each surface, and its τ²."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, cycle

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.errors import InputError
from mpppfw.inference.objective import Blocks, Objectives
from mpppfw.inference.problem import Problem
from mpppfw.numerics import band

_NEGLIGIBLE = 1e-4  # a block ignores subjects with less responsibility than this
_PRECISION_TOLERANCE = 0.04  # in log η
_PRECISION_ROUNDS = 6
_FIRST_PRECISION = 20.0
_BAND_ENTRIES_AT_ONCE = 100_000  # a local batch should stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Surface:
    """q(θ)q(τ²) of one block."""

    mean: Floats
    precision: float  # η = E τ⁻²
    settled: bool = False  # whether η has stopped moving
    inverse_covariance: Floats = field(default_factory=lambda: np.empty(0))  # a band
    elbo_term: float = np.nan


@dataclass(frozen=True, eq=False)
class Component:
    """One cluster: a surface for each channel."""

    surfaces: tuple[Surface, ...]
    members: Floats  # (subjects,) the responsibilities that it was fitted to
    log_likelihoods: Floats  # (subjects,) the paper's Like

    @property
    def settled(self) -> bool:
        return all(surface.settled for surface in self.surfaces)


def flat_component(problem: Problem) -> Component:
    """A cold start."""
    surface = Surface(np.ones(problem.layout.size), _FIRST_PRECISION)
    return Component((surface,) * problem.layout.n_channels, *np.zeros((2, problem.n_subjects)))


def refit(problem: Problem, jobs: Sequence[tuple[Component, Floats]]) -> list[Component]:
    """Fit each component to its new members, starting from where it stands. Each block is independent."""
    channels = range(problem.layout.n_channels)
    blocks = [(m, component.surfaces[m], members) for component, members in jobs for m in channels]
    batches = _batches(
        problem, np.outer([members @ problem.shares for _, members in jobs], problem.totals).ravel()
    )
    results = problem.method.workers.map(
        lambda batch: _fit_blocks(problem, [blocks[b] for b in batch]), batches
    )
    fitted = dict(zip(chain(*batches), chain(*results), strict=True))
    components = []
    for job, (_, members) in enumerate(jobs):
        surfaces, by_channel = zip(*(fitted[job * len(channels) + m] for m in channels), strict=True)
        components.append(Component(surfaces, members.copy(), sum(by_channel[1:], by_channel[0])))
    return components


def _batches(problem: Problem, events: Floats) -> list[list[int]]:
    """Blocks with these numbers of events, dealt out evenly. A remote source gets all in one round trip."""
    threads = problem.method.workers.threads
    rounds = -(-len(events) * problem.gram.size // (_BAND_ENTRIES_AT_ONCE * threads))
    count = min(len(events), 1 if problem.method.source.is_remote else threads * rounds)
    batches: list[list[int]] = [[] for _ in range(count)]
    for block, batch in zip(np.argsort(-events).tolist(), cycle(batches + batches[::-1])):
        batch.append(block)
    return batches


def _fit_blocks(
    problem: Problem, jobs: Sequence[tuple[int, Surface, Floats]]
) -> list[tuple[Surface, Floats]]:
    """Each block's surface, and each subject's expected log-likelihood under it."""
    smoothness, channels = problem.smoothness, np.array([channel for channel, _, _ in jobs])
    weights = np.array([members for _, _, members in jobs])
    blocks = Blocks(problem, channels, np.where(weights < _NEGLIGIBLE, 0.0, weights))
    means = np.array([start.mean for _, start, _ in jobs])
    precisions = _PrecisionSearch(np.array([start.precision for _, start, _ in jobs]))
    hessians, covariances = np.empty_like(blocks.curvatures), np.empty_like(blocks.curvatures)
    log_determinants, roughness = np.empty((2, len(jobs)))

    rows: Ints = np.arange(len(jobs))
    for _ in range(_PRECISION_ROUNDS):
        objectives = Objectives(blocks, rows, precisions.values[rows])
        means[rows] = _modes(problem, objectives, means[rows])
        hessians[rows] = negative_hessians = objectives.negative_hessians(np.arange(len(rows)))
        inverses, log_determinants[rows] = band.invert(negative_hessians)
        covariances[rows] = inverses
        of_mean = np.vecdot(means[rows], blocks.penalty_products[rows])
        of_spread = band.trace_of_products(smoothness.penalty, inverses)
        roughness[rows] = of_mean + of_spread
        rows = precisions.advance(rows, smoothness.next_precision(objectives.precisions, of_mean, of_spread))
        if len(rows) == 0:
            break

    magnitudes = np.vecdot(means, means) + covariances[:, :, 0].sum(axis=1)
    terms = smoothness.elbo_term(roughness, magnitudes, log_determinants)
    masses = np.vecdot(means, blocks.gram_products) + band.trace_of_products(problem.gram, covariances)
    log_likelihoods = problem.design.expected_logs(channels, means, covariances)
    log_likelihoods -= np.outer(masses * problem.totals[channels], problem.shares)
    return [
        (
            Surface(means[b], precisions.values[b], b not in rows, hessians[b].copy(), terms[b]),
            log_likelihoods[b],
        )
        for b in range(len(jobs))
    ]


def _modes(problem: Problem, objectives: Objectives, starts: Floats) -> Floats:
    optimizer = problem.method.optimizer
    modes = optimizer.maximize_batch(objectives, starts)
    if modes.shape == starts.shape:
        objectives.blocks.move_to(objectives.rows, modes)
        if np.isfinite(objectives.blocks.logs[objectives.rows]).all():
            return modes
    raise InputError(
        f"The optimizer {type(optimizer).__name__} found no surface that is positive at every event. "
        "If it or the basis is your own, run the conformance checks on it."
    )


class _PrecisionSearch:
    """Secant steps in log η towards the fixed point of its update."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self._last_gap, self._last_step = np.zeros((2, len(values)))

    def advance(self, rows: Ints, proposed: Floats) -> Ints:
        """Move the blocks whose update is not yet small, and return them."""
        gap = np.log(proposed / self.values[rows])
        moving = np.abs(gap) > _PRECISION_TOLERANCE
        rows, gap = rows[moving], gap[moving]
        shrinkage = self._last_gap[rows] - gap
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(
                self._last_step[rows] == 0, 1.4, np.clip(self._last_step[rows] / shrinkage, 1.0, 4.0)
            )
        step = np.clip(gap * reach, -3.0, 3.0)
        self._last_gap[rows], self._last_step[rows] = gap, step
        self.values[rows] *= np.exp(step)
        return rows
