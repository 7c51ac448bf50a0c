"""Choosing a resolution by the ELBO: the basis's own, and the shared baseline's."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.errors import InputError
from mpppfw.inference.laplace import flat_component, refit
from mpppfw.inference.loop import iterate
from mpppfw.inference.problem import Problem, Setup, check_size, make_problem
from mpppfw.inference.state import Draft, State
from mpppfw.model.baseline import Baseline, baseline_recipe
from mpppfw.model.layout import Layout
from mpppfw.model.members.base import Members
from mpppfw.model.members.identical import Identical
from mpppfw.plugin.registry import installed

T = TypeVar("T")


def within_limits(layouts: list[Layout]) -> list[Layout]:
    """The rungs of a ladder that are small enough. The first must be."""
    check_size(layouts[0])
    for rung, layout in enumerate(layouts):
        try:
            check_size(layout)
        except InputError:
            return layouts[:rung]
    return layouts


def best_resolution(
    problems: Iterable[Problem], members: Members, state: State, announce: Callable[[], None]
) -> Problem:
    """The resolution that suits the clusters of a state best."""
    if isinstance(members, Identical):
        return _climb(problems, partial(_one_iteration, state.responsibilities), announce)[0]

    def summed_up(problem: Problem) -> tuple[float, None]:
        """The blocks' own bound, with each subject at its weight in them."""
        fitted = refit(problem, [(flat_component(problem), weights) for weights in state.fitted_to])
        return sum(float(c.fitted_to @ c.log_likelihoods) + c.elbo_term for c in fitted), None

    return _climb(problems, summed_up, announce)[0]


def _one_iteration(responsibilities: Floats, problem: Problem) -> tuple[float, State]:
    (state,) = iterate(problem, [Draft((flat_component(problem),) * len(responsibilities), responsibilities)])
    return state.elbo, state


def _climb(
    problems: Iterable[Problem], fit: Callable[[Problem], tuple[float, T]], announce: Callable[[], None]
) -> tuple[Problem, T]:
    """Fit the same clusters at finer and finer resolutions, until the ELBO has fallen twice."""
    fits: list[tuple[Problem, float, T]] = []
    for problem in problems:
        announce()
        fits.append((problem, *fit(problem)))
        fits = fits[max(range(len(fits)), key=lambda rung: fits[rung][1]) :]
        if len(fits) > 2:
            break
    return fits[0][0], fits[0][2]


def fit_baseline(setup: Setup, announce: Callable[[], None]) -> Baseline:
    """One fine surface for all events, whatever the clusters' own basis, prior and marks."""
    create, recipe = installed().create, baseline_recipe()
    region, knots = setup.totals.domain, setup.settings.baseline_knots
    pooled = replace(
        setup, prior=create("prior", recipe["prior"]), optimizer=create("optimizer", recipe["optimizer"])
    )
    ladder = recipe["knots"][len(region.axes)] if knots is None else (knots,)
    try:
        bases = [create("basis", {"name": recipe["basis"], "knots": count}) for count in ladder]
        layouts = within_limits([Layout(region, create("mark", recipe["mark"]), basis) for basis in bases])
    except InputError as error:
        raise InputError(
            f"model.baseline_knots is {knots}, which is too many. Lower it, or leave it out."
        ) from error
    everyone = np.ones((1, len(setup.totals.subjects)))
    problem, state = _climb(
        (make_problem(pooled, layout) for layout in layouts), partial(_one_iteration, everyone), announce
    )
    return Baseline(problem.layout, state.components[0].surfaces[0].mean)
