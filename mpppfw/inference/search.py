"""The two searches, and the last step that both share."""

from collections.abc import Callable

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.inference.laplace import Component, flat_component
from mpppfw.inference.loop import converge, iterate
from mpppfw.inference.options import Restarts, SplitMerge
from mpppfw.inference.partition import informed_start
from mpppfw.inference.problem import Problem
from mpppfw.inference.sketch import make_sketch, smooth_directions
from mpppfw.inference.state import Draft, State

Watch = Callable[[State], None]


def pooled_fit(problem: Problem) -> State:
    return iterate(problem, [Draft((flat_component(problem),), np.ones((1, problem.n_subjects)))])[0]


def draft_from(start: Component, responsibilities: Floats) -> Draft:
    return Draft(
        (Component(start.surfaces, 0 * start.members, start.log_likelihoods),) * len(responsibilities),
        responsibilities,
    )


def search(
    problem: Problem,
    options: SplitMerge | Restarts,
    rng: np.random.Generator,
    watch: Watch,
    resume: Floats | None,
) -> State:
    pooled = pooled_fit(problem)
    watch(pooled)
    settings = problem.settings
    if resume is not None:
        starts = [resume]
    elif isinstance(options, Restarts):
        starts = [
            rng.dirichlet(np.ones(settings.truncation), problem.n_subjects).T for _ in range(options.starts)
        ]
    else:
        sketch = make_sketch(problem, pooled.components[0], smooth_directions(problem))
        starts = [informed_start(sketch, settings.truncation, settings.n_clusters is not None, rng)]
    states = converge(problem, [draft_from(pooled.components[0], start) for start in starts], watch)
    return finish(problem, max(states, key=lambda state: state.elbo), watch)


def from_labels(problem: Problem, responsibilities: Floats, watch: Watch) -> State:
    draft = draft_from(pooled_fit(problem).components[0], responsibilities)
    return finish(problem, converge(problem, [draft], watch)[0], watch)


def finish(problem: Problem, state: State, watch: Watch) -> State:
    while state.occupied < state.n_clusters:
        kept = np.unique(state.labels)
        draft = Draft(
            tuple(state.components[k] for k in kept),
            state.responsibilities[kept] / state.responsibilities[kept].sum(axis=0),
        )
        state = converge(problem, [draft], watch)[0]
    return state
