"""Which kind of members to fit. `members=auto` keeps identical ones unless the data clearly reject them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist

from mpppfw.inference.loop import Watch
from mpppfw.inference.options import (
    AutoMembers,
    IdenticalMembers,
    MembersOption,
    Settings,
    SplitMerge,
    VaryingMembers,
)
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft, State
from mpppfw.search.continuum import TOUCHING, slicing_objection
from mpppfw.search.evenness import Evenness, EvennessTest
from mpppfw.search.run import Search
from mpppfw.search.sketch import Sketch
from mpppfw.search.varying import observe

_PLAIN = 2.0  # an excess this strong in the search's rough start needs no second look
_FEW_GROUPS = 2  # a start with no more may have missed a faint group, and the search from it is quick


@dataclass(frozen=True, eq=False)
class Choice:
    members: MembersOption  # never auto
    reason: str
    state: State | None = None  # the fit of identical members that was asked for, if the choice has made it


def choose_members(
    option: MembersOption, problem: Problem, search: Search, is_default_search: bool, watch: Watch
) -> Choice:
    """The test is of the clusters that the default search finds, whatever search or number is asked for."""
    if not isinstance(option, AutoMembers):
        kind = "identical" if isinstance(option, IdenticalMembers) else "varying"
        return Choice(option, f"The members of a cluster are modelled as {kind}, as members={kind} asks.")
    settings = problem.settings
    free = replace(settings, n_clusters=None, max_clusters=max(settings.max_clusters, Settings.max_clusters))
    if free != settings:
        unbound = replace(problem, setup=replace(problem.setup, settings=free))
        search, is_default_search = search.sibling(unbound, watch), False
    test, state = EvennessTest(problem.layout, problem.setup.volume, observe(problem)), None

    def evenness(draft: Draft) -> Evenness:
        return test.of(draft.labels, np.array([[s.mean for s in c.surfaces] for c in draft.components]))

    rough = (fragments := search.fragments) and evenness(fragments)
    if not rough or rough.excess.strength <= _PLAIN:
        rough = evenness(search.opening[0])
    objection = rough.objection(_PLAIN, strays=False) if len(rough.sizes) > _FEW_GROUPS else None
    if not objection and (is_default_search or rough.objection() or _touch(*search.opening)):
        state = search.run(SplitMerge(), None)
        objection = evenness(state).objection() or _slicing(state, problem)
    if objection:
        return Choice(
            VaryingMembers(),
            f"The members of a cluster are modelled as varying: with identical members, {objection}.",
        )
    reason = "The members of a cluster are modelled as identical: they differ by no more than chance allows."
    return Choice(IdenticalMembers(), reason, state if is_default_search else None)


def _touch(draft: Draft, sketch: Sketch) -> bool:
    distances = pdist(sketch.summarise(draft.responsibilities).centres) * np.sqrt(sketch.information.mean())
    return bool((distances < TOUCHING).any())


def _slicing(state: State, problem: Problem) -> str | None:
    logs = np.array([component.log_likelihoods for component in state.components])
    means = np.array([[surface.mean for surface in c.surfaces] for c in state.components])
    precisions = np.array([[surface.precision[:, :1] for surface in c.surfaces] for c in state.components])
    return slicing_objection(logs, state.responsibilities, means, precisions, problem.exposure)
