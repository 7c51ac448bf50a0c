"""Fitting members that vary: their traits before the search, and each cluster's mean surfaces after it."""

from dataclasses import replace

import numpy as np

from mpppfw.arrays import Ints
from mpppfw.inference.laplace import refit
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import State
from mpppfw.model.component import Component
from mpppfw.model.members.learning import learn_traits
from mpppfw.model.members.observed import SUBJECTS_AT_ONCE, Observed, subject_runs
from mpppfw.model.members.positions import Positions
from mpppfw.model.members.varying import Varying
from mpppfw.model.windows import OwnWindows


def observe(problem: Problem, rows: Ints | None = None) -> Observed:
    """All subjects, or those at some ascending positions."""
    counts, exposure = problem.setup.totals.subjects.counts, problem.exposure
    if rows is None or len(rows) == len(counts):
        return Observed(problem.design, exposure, counts, exposure.gram)
    design = problem.setup.source.design(problem.layout, rows)
    return Observed(design, exposure.take(rows), counts[rows], exposure.gram)


def varying_members(problem: Problem, pooled: Component) -> Varying:
    """The only part of the search that visits the events. A sample of a crowd gives the traits."""
    everyone, root = observe(problem), np.array([surface.mean for surface in pooled.surfaces])
    sample = None
    if problem.n_subjects > SUBJECTS_AT_ONCE:
        sample = np.sort(
            np.random.default_rng(0).permutation(np.flatnonzero(everyone.counts))[:SUBJECTS_AT_ONCE]
        )
    with_rate = problem.setup.volume.is_modelled
    traits = learn_traits(observe(problem, sample), root, problem.directions[0], with_rate)
    parts = [traits.locate(observe(problem, run)) for run in subject_runs(problem.n_subjects)]
    windows = problem.exposure if isinstance(problem.exposure, OwnWindows) else None
    return Varying(traits, Positions.joined(parts), everyone.expected, windows=windows)


def with_surfaces(problem: Problem, state: State, pooled: Component) -> State:
    """Steps 1 and 2 of the loop, which wait until the end because no other step depends on them."""
    components = [replace(component, surfaces=pooled.surfaces) for component in state.components]
    for _ in range(2):
        unsettled = [k for k, c in enumerate(components) if c.surfaces is pooled.surfaces or not c.settled]
        jobs = [(components[k], state.responsibilities[k]) for k in unsettled]
        for k, fitted in zip(unsettled, refit(problem, jobs) if jobs else [], strict=True):
            components[k] = replace(components[k], surfaces=fitted.surfaces, fitted_to=fitted.fitted_to)
    return replace(state, components=tuple(components))
