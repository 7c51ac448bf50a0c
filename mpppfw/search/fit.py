"""One fit from end to end: the baseline, the resolution, the search, and what they leave."""

from dataclasses import replace
from functools import partial

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.errors import InputError
from mpppfw.inference.bookmarks import remembered
from mpppfw.inference.laplace import flat_component
from mpppfw.inference.monitor import Monitor
from mpppfw.inference.options import IdenticalMembers, MembersOption, Restarts, SplitMerge
from mpppfw.inference.problem import Problem, Setup, make_problem
from mpppfw.inference.state import State, everyone_in
from mpppfw.model.baseline import Baseline
from mpppfw.model.fit import Fit
from mpppfw.model.layout import MOST_AXES, Layout, space_of
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics.jit import on_compile
from mpppfw.plugin import Basis, Mark
from mpppfw.search.choice import choose_members
from mpppfw.search.partitions import Partitions
from mpppfw.search.resolution import best_resolution, fit_baseline, within_limits
from mpppfw.search.run import Search
from mpppfw.search.start import one_hot
from mpppfw.search.varying import observe, varying_members, with_surfaces


def fit_mixture(
    setup: Setup,
    basis: Basis,
    mark: Mark,
    options: SplitMerge | Restarts,
    members: MembersOption,
    start: Ints | None,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Fit:
    """`start` numbers each subject's cluster from 0; with it, the loop runs and no search does."""
    _check_subjects(setup, start)
    layouts, baseline, choice = _ladder(setup, basis, mark), None, None

    def solve(layout: Layout, resume: Floats | None) -> tuple[Problem, State]:
        nonlocal choice
        monitor.announce("preparing")
        problem = make_problem(setup, layout, baseline)
        search, tick = (
            Search(problem, rng, monitor.watcher(problem, "searching")),
            monitor.ticker("searching"),
        )
        if choice is None:
            choice = choose_members(members, problem, search, options == SplitMerge() and start is None, tick)
            if choice.state:
                return problem, choice.state
        if isinstance(choice.members, IdenticalMembers):
            return problem, search.run(options, resume) if start is None else search.from_starts(
                [one_hot(start)]
            )
        monitor.announce("traits")
        problem = replace(problem, members=(varying := varying_members(problem, search.pooled)))
        watch = monitor.watcher(problem, "searching")
        partitions = Partitions(varying, setup.settings, options, rng, problem.constant, watch, tick)
        find = (
            partial(partitions.best, setup.settings.n_clusters)
            if start is None
            else partial(partitions.from_start, one_hot(start))
        )
        watch(state := remembered("partition", [everyone_in(search.pooled)], find))
        monitor.announce("surfaces")
        return problem, with_surfaces(problem, state, search.pooled)

    try:
        with on_compile(lambda: monitor.announce("compiling")), monitor.resumable(rng):
            if setup.settings.shared_baseline:
                baseline = fit_baseline(setup, lambda: monitor.announce("baseline"))
            middle = layouts[len(layouts) // 2]
            problem, state = solve(middle, None)
            if len(layouts) > 1:
                problems = (make_problem(setup, layout, baseline) for layout in layouts)
                best = best_resolution(
                    problems, problem.members, state, lambda: monitor.announce("resolution")
                )
                if best.layout.basis is not middle.basis:
                    problem, state = solve(best.layout, state.responsibilities)
            assert choice
            return _collect(problem, state, baseline, choice.reason, interrupted=False)
    except KeyboardInterrupt:
        if monitor.best is None:
            raise
        problem, state = monitor.best
        if not state.components[0].surfaces:
            state = with_surfaces(problem, state, flat_component(problem))
        reason = (
            f"The members of a cluster were modelled as {problem.members.name} when the fit was interrupted."
        )
        return _collect(problem, state, baseline, reason, interrupted=True)


def _check_subjects(setup: Setup, start: Ints | None) -> None:
    subjects, settings = setup.totals.subjects, setup.settings
    if not subjects.counts.any():
        raise InputError("There are no events to fit. Check data.domain, and the rows that were dropped.")
    active = np.count_nonzero(setup.volume.amounts(subjects))
    if settings.n_clusters is not None and settings.n_clusters > active:
        raise InputError(
            f"model.n_clusters is {settings.n_clusters}, but there are only {active} subjects to place."
        )
    if start is not None and start.max() >= settings.truncation:
        raise InputError(
            f"start has {start.max() + 1} clusters; raise model.max_clusters or model.n_clusters to that."
        )


def _ladder(setup: Setup, basis: Basis, mark: Mark) -> list[Layout]:
    region = setup.totals.domain
    mark = mark.learn(setup.totals.mark_values, setup.totals.mark_counts)
    space = space_of(region.extended(mark.axes()))
    if space.dimensions > MOST_AXES:
        raise InputError(
            f"The coordinates and the mark make {space.dimensions} axes, and the limit is {MOST_AXES}. "
            "Use fewer data.coords, or mark=binned."
        )
    return within_limits([Layout(region, mark, candidate) for candidate in basis.candidates(space)])


def _collect(
    problem: Problem, state: State, baseline: Baseline | None, reason: str, interrupted: bool
) -> Fit:
    order = state.largest_first
    blocks = [state.components[k].surfaces for k in order]
    means, precisions, smoothing = (
        np.array([[getattr(surface, name) for surface in cluster] for cluster in blocks])
        for name in ("mean", "precision", "smoothing")
    )
    surfaces = Surfaces(problem.layout, baseline, problem.setup.volume, problem.rates, means, precisions)
    responsibilities = state.responsibilities[order]
    members, surfaces = problem.members.settle(
        [state.components[k] for k in order], responsibilities, surfaces
    )
    observed = None if interrupted else replace(observe(problem), gram=surfaces.gram)
    return Fit(
        surfaces=surfaces,
        members=members,
        smoothing=smoothing,
        log_weights=state.sticks.log_weights[order],
        weights=state.sticks.weights[order] / state.sticks.weights.sum(),
        responsibilities=np.ascontiguousarray(responsibilities.T),
        elbo_terms=state.elbo_terms,
        elbo_trace=np.array(state.trace),
        converged=state.converged and not interrupted,
        interrupted=interrupted,
        warnings=_warnings(problem, state, interrupted),
        embedding=members.embed_fitted(surfaces, observed, responsibilities),
        members_reason=reason,
    )


def _warnings(problem: Problem, state: State, interrupted: bool) -> tuple[str, ...]:
    settings, found = problem.settings, []
    if interrupted:
        return ("The fit was interrupted. These are the best clusters found so far, not converged ones.",)
    if fault := problem.layout.survey.fault:
        found.append(fault)
    if not problem.admits(state.occupied):
        found.append(
            f"Only {state.occupied} of the {settings.n_clusters} clusters are any subject's first choice. "
            "The data support fewer: lower model.n_clusters."
        )
    elif not state.converged and settings.n_clusters and len(state.trace) < settings.max_iterations:
        found.append(
            f"The fit has not converged: it stopped where one of the {settings.n_clusters} clusters was "
            "about to lose its last subject. The data support fewer: lower model.n_clusters."
        )
    elif not state.converged:
        found.append(
            "The fit has not converged: its ELBO was still moving. "
            "Raise model.max_iterations or model.tolerance."
        )
    if settings.n_clusters is None and 1 < state.n_clusters == settings.max_clusters:
        found.append(
            f"The truncation is full: all {settings.max_clusters} clusters are in use, and the data may "
            "hold more. Raise model.max_clusters, or fix the number with model.n_clusters."
        )
    return tuple(found)
