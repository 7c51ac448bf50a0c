"""The paper's random starts.

The paper does not say how it draws them, and the outcome turns on that. A cluster that starts from a few
subjects, with a surface as rough as they like, fits their noise and keeps them for good. From nearly even
responsibilities and a smooth surface, the true groups emerge before the noise does; too even or too smooth,
and some never part. So each start draws both from a range, and the ELBO chooses among the results.
"""

from dataclasses import replace

import numpy as np

from mpppfw.inference.loop import Watch, converge
from mpppfw.inference.problem import Problem
from mpppfw.inference.smoothing_steps import SingleStep
from mpppfw.inference.state import Draft, State
from mpppfw.model.component import Component
from mpppfw.search import constants


def random_start(problem: Problem, pooled: Component, rng: np.random.Generator) -> Draft:
    """As many clusters as the truncation allows, each a smoother or rougher copy of the `pooled` one."""
    count = problem.settings.truncation
    evenness, smoother = (
        np.exp(rng.uniform(*np.log(bounds)))
        for bounds in (constants.START_EVENNESS, constants.START_SMOOTHING)
    )
    surfaces = tuple(
        replace(surface, smoothing=smoother * surface.smoothing, settled=False) for surface in pooled.surfaces
    )
    responsibilities = rng.dirichlet(np.full(count, evenness), problem.n_subjects).T
    return Draft((replace(pooled, surfaces=surfaces),) * count, responsibilities)


def converge_as_printed(problem: Problem, drafts: list[Draft], watch: Watch) -> list[State]:
    """Iterate with the paper's slow update of η while the clusters form, and finish with the fast one."""
    slow = min(constants.SLOW_ITERATIONS, problem.settings.max_iterations // 2)
    if slow:
        printed = replace(problem, smoothness=replace(problem.smoothness, steps=SingleStep))
        drafts = list(converge(_limited(printed, slow), drafts, watch))
    return converge(_limited(problem, problem.settings.max_iterations - slow), drafts, watch)


def _limited(problem: Problem, iterations: int) -> Problem:
    settings = replace(problem.settings, max_iterations=iterations)
    return replace(problem, setup=replace(problem.setup, settings=settings))
