"""How the members of each cluster differ from one another, where the model lets them."""

from dataclasses import dataclass, replace

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.report.grid import Grid, cell_centres, coverage_of, exposure_of, in_domain
from mpppfw.report.groups import Group, group_cells, group_panels, group_sentences
from mpppfw.report.own_surfaces import own_intensities
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.relations import differences
from mpppfw.report.subjects import busiest

_FEWEST = 4  # members, from which a cluster has ends to show
_END = 0.15  # the share of the members that makes an end
_DRAWN = 8  # of those, whose surfaces are averaged
_ALIKE = 0.05  # the difference in pattern below which two ends are not worth showing
_SLIGHT = 0.05  # and likewise the share of the variance
_WATCHED = 0.2  # the share of an end's exposure below which its surfaces are a guess
_RATES = (0.1, 0.9)


@dataclass(frozen=True)
class Mode:
    """One way in which members' patterns differ."""

    share: float  # of the variance among them
    difference: float  # between its ends, as between clusters
    ends: list[Group]


@dataclass(frozen=True)
class Variation:
    rates: tuple[float, float] | None  # between which the middle 80% of the members' own event rates lie
    modes: list[Mode]


def variations(maker: PanelMaker) -> list[Variation | None]:
    """None for a cluster of identical members, or of too few."""
    grid, result = maker.grid, maker.grid.result
    own, found = result.own_roots, list[Variation | None]()
    if result.fit.members.name == "identical":
        return [None] * grid.n_clusters
    rates, n_modes = own.event_rates().sum(axis=1), 3 if grid.n_clusters <= 3 else 2
    for k in range(grid.n_clusters):
        members = np.flatnonzero(grid.labels == k)
        if len(members) < _FEWEST:
            found.append(None)
            continue
        low, high = np.quantile(rates[members], _RATES).tolist()
        centred = own.scores[members] - own.scores[members].mean(axis=0)
        places, lengths, _ = np.linalg.svd(centred, full_matrices=False)
        shares = lengths**2 / max(lengths @ lengths, 1e-300)
        modes = [
            _mode(maker, members[np.argsort(along)], share)
            for along, share in zip(places.T[:n_modes], shares, strict=False)
            if share >= _SLIGHT
        ]
        found.append(Variation((low, high) if result.volume.is_modelled else None, [*filter(None, modes)]))
    return found


def _mode(maker: PanelMaker, ordered: Ints, share: float) -> Mode | None:
    """None if its ends are alike, or were not watched in the same places."""
    size = max(round(_END * len(ordered)), 2)
    ends, subjects = [ordered[:size], ordered[-size:]], maker.grid.result.subjects
    grid = _grid_of(maker, ends)
    if grid is None or (difference := float(differences(grid)[0, 1])) < _ALIKE:
        return None
    groups = [
        Group(size, busiest(subjects, end), sentences[:1], *panels)
        for end, sentences, panels in zip(
            ends, group_sentences(grid, "the other end"), group_panels(maker, grid), strict=True
        )
    ]
    return Mode(share, difference, groups)


def _grid_of(maker: PanelMaker, ends: list[Ints]) -> Grid | None:
    """The mean pattern of each end's own surfaces, where both were watched. Both get the same event rate."""
    result, domain, cells = maker.grid.result, maker.grid.domain, group_cells(maker)
    points, membership = cell_centres(cells), np.zeros((len(ends), len(result.subjects)))
    for row, end in zip(membership, ends, strict=True):
        row[end] = 1
    known = coverage_of(result, membership, cells).min(axis=0) >= _WATCHED
    sizes = known.ravel() * in_domain(domain, points) * domain.density(domain.from_unit(points))
    if not sizes.any():
        return None
    patterns: list[Floats] = []
    for end in ends:
        drawn = end[np.linspace(0, len(end) - 1, min(len(end), _DRAWN)).astype(int)]
        own = np.concatenate(list(own_intensities(result, drawn, points))) * sizes
        patterns.append((own / own.sum(axis=(1, 2), keepdims=True)).mean(axis=0))
    exposure = exposure_of(result, membership)
    rate = (membership @ result.subjects.counts).sum() / exposure.sum()
    return replace(
        maker.grid,
        rates=np.reshape(patterns, (len(ends), -1, *cells)) * max(rate, 1e-300),
        exposure=np.full(len(ends), exposure.mean()),
        coverage=np.array([known] * len(ends), float),
    )
