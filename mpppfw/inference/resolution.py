"""Choosing a resolution by the ELBO: the basis's own, and the shared baseline's."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.errors import InputError
from mpppfw.inference.laplace import flat_component
from mpppfw.inference.layout import Baseline, Layout
from mpppfw.inference.loop import iterate
from mpppfw.inference.problem import Method, Problem, check_size, make_problem
from mpppfw.inference.state import Draft, State
from mpppfw.plugin.registry import installed

_BASELINE_KNOTS = {1: (10, 20, 40, 80, 160, 320), 2: (6, 12, 24, 36, 54), 3: (2, 4, 6, 9)}


def within_limits(layouts: list[Layout]) -> list[Layout]:
    """The rungs of a ladder that are small enough. The first must be."""
    check_size(layouts[0])
    for rung, layout in enumerate(layouts):
        try:
            check_size(layout)
        except InputError:
            return layouts[:rung]
    return layouts


def climb(
    problems: Iterable[Problem], responsibilities: Floats, announce: Callable[[], None]
) -> tuple[Problem, State]:
    """Fit the same clusters at finer and finer resolutions, until the ELBO has fallen twice."""
    fits: list[tuple[Problem, State]] = []
    for problem in problems:
        announce()
        draft = Draft((flat_component(problem),) * len(responsibilities), responsibilities)
        fits.append((problem, iterate(problem, [draft])[0]))
        fits = fits[max(range(len(fits)), key=lambda rung: fits[rung][1].elbo) :]
        if len(fits) > 2:
            break
    return fits[0]


def fit_baseline(method: Method, announce: Callable[[], None]) -> Baseline:
    """One P-spline surface for all events, whatever the clusters' own basis, prior and marks."""
    registry, window, knots = installed(), method.census.domain, method.settings.baseline_knots
    pooled = replace(
        method, prior=registry.create("prior", "pspline"), optimizer=registry.create("optimizer", "newton")
    )
    ladder = _BASELINE_KNOTS[len(window.axes)] if knots is None else (knots,)
    try:
        bases = [registry.create("basis", {"name": "bspline", "knots": count}) for count in ladder]
        layouts = within_limits([Layout(window, registry.create("mark", "none"), basis) for basis in bases])
    except InputError as error:
        raise InputError(
            f"model.baseline_knots is {knots}, which is too many. Lower it, or leave it out."
        ) from error
    everyone = np.ones((1, len(method.census.counts)))
    problem, state = climb((make_problem(pooled, layout) for layout in layouts), everyone, announce)
    return Baseline(problem.layout, state.components[0].surfaces[0].mean)
