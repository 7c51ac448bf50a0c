"""Does the model fit? Residual maps, and how far subjects' counts scatter."""

from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.data import display
from mpppfw.data.events import Events
from mpppfw.data.geometry.windows import watched
from mpppfw.data.subjects import Subjects
from mpppfw.distributed.scanned import ScannedEvents, source_of
from mpppfw.inference.options import SEARCHES, SplitMerge
from mpppfw.model.members.identical import Identical
from mpppfw.model.members.observed import Observed
from mpppfw.model.members.varying import Varying
from mpppfw.model.volume import GivenVolume
from mpppfw.plugin.registry import build
from mpppfw.results.advice import advice
from mpppfw.results.anywhere import AnyEvents, conformed, with_total
from mpppfw.results.cells import cell_numbers, cell_rates, to_tally
from mpppfw.results.result import Result
from mpppfw.results.scatter import Scatter, count_scatter
from mpppfw.results.scores import responsibilities
from mpppfw.search.continuum import slicing_objection
from mpppfw.search.evenness import EvennessTest

_FEWEST_BINS = {1: 50, 2: 22, 3: 10}
_MOST_BINS = {1: 400, 2: 64, 3: 16}
_PARTS = {1: 8, 2: 4, 3: 2}  # of a cell along each axis, to follow the ends of windows
_UNWATCHED = 1e-9  # of the most that a cluster was watched anywhere
_PRIOR_EVENTS = 2.0  # a cell's variance among members is shrunk to Poisson's as if by this many events


@dataclass(frozen=True, eq=False, repr=False)
class ModelCheck:
    """How well a model describes some events. Subjects count towards clusters by their responsibilities.

    Attributes
    ----------
    edges : tuple of ndarray
        The grid's cuts along each coordinate, in the user's units.
    observed, expected : ndarray of shape (clusters, *cells)
        Events in each cell, over all marks.
    residuals : ndarray of shape (clusters, *cells)
        Deviance residuals: about standard normal if the model is right, and NaN outside a polygon
        and where none of the cluster was watched.
    misfit : ndarray of shape (clusters,)
        The cells' squared errors, as a multiple of what chance gives. Near 1 is good.
    dispersion : ndarray of shape (clusters,)
        The same for the subjects' counts. NaN with `shape_only`, and for a cluster of one.
    advice : tuple of str
        What is wrong, and what to try. Empty if nothing is.
    variance : ndarray of shape (clusters, *cells)
        Of `observed` by chance. It is `expected`, or more where members vary: then their own differences
        and any bursts count as chance, here and in the residuals and both ratios.
    """

    edges: tuple[Floats, ...]
    observed: Floats
    expected: Floats
    residuals: Floats
    misfit: Floats
    dispersion: Floats
    advice: tuple[str, ...]
    variance: Floats

    def __repr__(self) -> str:
        return "\n".join(self.advice) or "The check finds no fault: the events scatter as the model expects."

    def _repr_html_(self) -> str:
        rows = list(zip(range(len(self.misfit)), self.misfit, self.dispersion, strict=True))
        legend = "Misfit is of where events fall, and dispersion of subjects' counts. Near 1 is good."
        verdict = display.paragraphs([*repr(self).splitlines(), legend])
        return display.card("Model check", verdict, display.table(["cluster", "misfit", "dispersion"], rows))


def check(result: Result, events: AnyEvents) -> ModelCheck:
    layout, domain = result.fit.layout, result.domain
    dimensions = len(domain.axes)
    edges = [
        axis.cell_edges(int(np.clip(2 * (len(cuts) - 1), _FEWEST_BINS[dimensions], _MOST_BINS[dimensions])))
        for axis, cuts in zip(domain.axes, layout.basis.breakpoints(layout.space), strict=False)
    ]
    bins = [len(cuts) - 1 for cuts in edges]
    events = events if isinstance(events, ScannedEvents) else conformed(result, events)
    subjects, belonging, tallies = with_total(partial(_tally, edges), result, events)
    observed, inflation = tallies[0], _inflation(result, subjects.counts, belonging, tallies)
    expected, was_watched = _expected(result, subjects, belonging, edges)
    residuals = np.where(was_watched, deviance_residuals(observed, expected) / np.sqrt(inflation), np.nan)

    places = Scatter.of(observed, expected, inflation, was_watched)
    counts = count_scatter(result, subjects, belonging)
    objection = _objection(result, events, subjects, belonging)
    return ModelCheck(
        edges=tuple(a.low * (1 - cuts) + a.high * cuts for a, cuts in zip(domain.axes, edges, strict=True)),
        observed=observed.reshape(-1, *bins),
        expected=expected.reshape(-1, *bins),
        residuals=residuals.reshape(-1, *bins),
        misfit=places.ratio,
        dispersion=counts.ratio,
        advice=advice(result, counts, (places, residuals), objection),
        variance=(inflation * expected).reshape(-1, *bins),
    )


def _tally(edges: list[Floats], result: Result, events: Events) -> tuple[Floats, Floats]:
    """Each subject's responsibilities, and three (clusters, cells) sums over the subjects.

    They are of a subject's events in the cell, of their square, and of their product with all its events.
    """
    belonging, rows = responsibilities(result, events), to_tally(result.fit.layout, events)
    cells = cell_numbers(rows.points[:, : len(edges)], edges)
    shape = prod(len(cuts) - 1 for cuts in edges), len(belonging)
    tally = sparse.coo_array((np.asarray(rows.weights), (cells, rows.owner)), shape=shape).tocsr()
    sums = tally @ belonging, tally**2 @ belonging**2, tally @ (events.counts[:, None] * belonging**2)
    return belonging, np.array(sums).mT


def _expected(
    result: Result, subjects: Subjects, belonging: Floats, edges: list[Floats]
) -> tuple[Floats, Bools]:
    """The events of each cluster in each cell, and whether it was watched there: (clusters, cells)."""
    surfaces, domain = result.surfaces, result.domain
    rates = cell_rates(surfaces, [*edges, *[1] * len(surfaces.layout.mark.axes())]).sum(axis=1)
    rates, weights = rates.reshape(len(rates), -1), belonging.T * result.volume.amounts(subjects)
    if isinstance(result.fit.members, Varying) or not result.volume.is_modelled:  # each has its own count
        weights = weights * subjects.counts / np.maximum(surfaces.expected_counts(subjects), 1e-300)
    if subjects.windows is None:
        return rates * weights.sum(axis=1, keepdims=True), rates > 0
    # A window may end inside a cell, along which the intensity changes.
    parts = _PARTS[len(edges)]
    finer = [np.interp(np.arange(parts * (len(e) - 1) + 1) / parts, np.arange(len(e)), e) for e in edges]
    shares = cell_rates(surfaces, [*finer, *[1] * len(surfaces.layout.mark.axes())], order=1).sum(axis=1)
    seen = watched(subjects.windows, domain, weights, finer)
    shape = [len(rates), *(n for cuts in edges for n in (len(cuts) - 1, parts))]
    whole, part = (
        np.reshape(masses, shape).sum(axis=tuple(range(2, len(shape), 2))).reshape(rates.shape)
        for masses in (shares, shares.reshape(seen.shape) * seen)
    )
    exposure = part / np.maximum(whole, 1e-300)
    return rates * exposure, (rates > 0) & (exposure > _UNWATCHED * exposure.max(axis=1, keepdims=True))


def _inflation(result: Result, counts: Ints, belonging: Floats, tallies: Floats) -> Floats:
    """How many times Poisson's the variance of each cluster's events in each cell is.

    For varying members it is measured, by how much they disagree among themselves about the cell. Windows add
    to that disagreement, so with them the check is lenient.
    """
    if not isinstance(result.fit.members, Varying):
        return np.ones(tallies[0].shape)
    observed, squares, products = tallies
    totals = np.maximum(counts @ belonging, 1e-100)[:, None]
    of_counts, of_squares = ((counts**power @ belonging**2)[:, None] for power in (1.0, 2.0))
    shares = observed / totals
    among_members = squares - 2 * shares * products + shares**2 * of_squares
    by_chance = shares * of_counts * (1 - of_squares / totals**2)  # the shares were taken from these members
    measured = (among_members + _PRIOR_EVENTS) / (by_chance + _PRIOR_EVENTS)
    return np.asarray(np.maximum(measured, result.fit.members.dispersion))


def _objection(result: Result, events: AnyEvents, subjects: Subjects, belonging: Floats) -> str | None:
    """Why members that are modelled as identical are not, by the test of `members=auto`."""
    fit, surfaces = result.fit, result.surfaces
    if not isinstance(fit.members, Identical) or not subjects.counts.any():
        return None
    if isinstance(events, Events):
        design = fit.layout.design(events)
    elif events.domain == result.domain:
        design = source_of(events, None).design(fit.layout)
    else:
        return None
    observed = Observed(design, surfaces.exposure(subjects), subjects.counts, surfaces.gram)
    # The counts are left to `count_scatter`, which also judges each cluster alone.
    evenness = EvennessTest(fit.layout, GivenVolume(), observed).of(belonging.argmax(axis=1), surfaces.means)
    sizes = _inferred_sizes(result)
    if (objection := replace(evenness, sizes=sizes).objection()) or len(sizes) < 2:
        return objection
    logs = fit.members.of_design(surfaces, design, subjects)
    return slicing_objection(logs, belonging.T, surfaces.means, surfaces.precisions, observed.exposure)


def _inferred_sizes(result: Result) -> Ints:
    """Tiny clusters speak of the members only if neither a given number nor random starts left them."""
    parameters, labels = result.parameters, result.fit.responsibilities.argmax(axis=1)
    if parameters["n_clusters"] or not isinstance(
        build("search", SEARCHES, parameters["search"]), SplitMerge
    ):
        return np.zeros(0, np.int64)
    return np.unique(labels[result.subjects.counts > 0], return_counts=True)[1]


def count_advice(result: Result) -> tuple[str, ...]:
    """The part of the check that needs no events."""
    return advice(result, count_scatter(result, result.subjects, result.fit.responsibilities), None, None)


def deviance_residuals(observed: Floats, expected: Floats) -> Floats:
    deviance = 2 * np.maximum(kl_div(observed, np.maximum(expected, 1e-300)), 0)
    return np.asarray(np.sign(observed - expected) * np.sqrt(deviance))
