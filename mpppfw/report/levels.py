"""The partitions into more or fewer clusters, laid out as a tree of who goes where."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpppfw.analysis.associations import Association
from mpppfw.analysis.findings import Findings
from mpppfw.analysis.resolutions import Resolutions
from mpppfw.arrays import Bools, Floats
from mpppfw.data.events import Events
from mpppfw.report.groups import Group, group_panels, group_sentences
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.subjects import typical_members
from mpppfw.report.tally import Tally
from mpppfw.report.words import percent
from mpppfw.results.result import Result

_FAINT = 0.12  # an edge that brings a smaller share of a group is not drawn
_DOZEN = 12  # as many cuts through a continuum as a reader can take in
_SUBJECTS_A_CUT = 15  # on average; with fewer, some cuts are single subjects
_STANDS_OUT = 0.2  # by how much a group's share of a column's value must exceed all subjects'


@dataclass(frozen=True)
class Node:
    number: int
    height: float  # from 0 at the top to 1
    group: Group


@dataclass(frozen=True)
class Edge:
    """From a node of the level before."""

    start: float  # the heights of its ends
    end: float
    size: int
    share: float  # of the node that it leads to


@dataclass(frozen=True)
class Level:
    n_clusters: int
    shortfall: float  # of its ELBO from the best level's
    nodes: list[Node]  # from the top down, without the empty clusters
    edges: list[Edge]


def up_to_the_fit(resolutions: Resolutions | None, result: Result) -> Resolutions | None:
    """If the levels stop short of the fit, it comes last, lest a coarser one pass for the best."""
    if resolutions is None or resolutions.chosen <= resolutions.n_clusters[-1]:
        return resolutions
    return replace(
        resolutions,
        n_clusters=np.append(resolutions.n_clusters, resolutions.chosen),
        labels=np.vstack([resolutions.labels, result.fit.responsibilities.argmax(axis=1)]),
        elbo=np.append(resolutions.elbo, result.fit.elbo_trace[-1]),
    )


def levels(
    resolutions: Resolutions, findings: Findings, maker: PanelMaker, events: Events, embedding: Floats
) -> list[Level]:
    found: list[Level] = []
    tally = Tally(maker, events)
    before, heights = np.zeros(len(embedding), np.int64), np.array([0.5])
    for n, labels, elbo in zip(
        resolutions.n_clusters.tolist(), resolutions.labels, resolutions.elbo, strict=True
    ):
        flows = np.bincount(before * n + labels, minlength=len(heights) * n).reshape(-1, n)
        sizes = flows.sum(axis=0)
        shares = flows / np.maximum(sizes, 1)
        order = np.argsort(heights @ shares, kind="stable")  # each beside those it comes from
        own = (np.argsort(order) + 0.5) / n
        edges = [
            Edge(heights[a], own[b], int(flows[a, b]), shares[a, b])
            for a, b in np.argwhere((shares >= _FAINT) | (shares == shares.max(axis=0)) & (flows > 0))
        ]
        grid = tally.grid(labels, n)
        members, panels = (
            typical_members(grid.result.subjects, embedding, labels, n),
            group_panels(maker, grid),
        )
        sentences = [
            [*places[:2], *_mostly(findings.associations, labels == k)]
            for k, places in enumerate(group_sentences(grid))
        ]
        nodes = [
            Node(k, own[k], Group(int(sizes[k]), members[k], sentences[k], *panels[k]))
            for k in order.tolist()
            if sizes[k]
        ]
        found.append(Level(n, float(resolutions.elbo.max() - elbo), nodes, edges if found else []))
        before, heights = labels.astype(np.int64), own
    return found


def opening_level(resolutions: Resolutions, findings: Findings) -> int:
    """The fit's own, unless that is a few cuts through a continuum: finer ones are then the news."""
    cuts = min(_DOZEN, resolutions.labels.shape[1] // _SUBJECTS_A_CUT)
    wanted = max(resolutions.chosen, cuts) if findings.separation.is_continuum else resolutions.chosen
    return int(resolutions.n_clusters[np.abs(resolutions.n_clusters - wanted).argmin()])


def _mostly(associations: Sequence[Association], is_member: Bools) -> list[str]:
    """The value that stands out in a group, of the strongest categorical column that has one."""
    for association in [a for a in associations if a.kind == "categorical"][:3]:
        known, n_levels = np.isfinite(association.values), len(association.levels)
        own, everyone = (
            np.bincount(association.values[rows].astype(int), minlength=n_levels)
            for rows in (known & is_member, known)
        )
        if own.sum() == 0:
            continue
        usual = everyone / everyone.sum()
        excess = own / own.sum() - usual
        level = int(excess.argmax())
        if excess[level] > max(_STANDS_OUT, 3 * np.sqrt(usual[level] * (1 - usual[level]) / own.sum())):
            share = percent(own[level] / own.sum())
            return [f"{association.column} is {association.levels[level]} for {share} of its members."]
    return []
