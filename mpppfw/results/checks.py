"""Does the model fit? Residual maps, and how far subjects' counts scatter."""

from dataclasses import dataclass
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
from mpppfw.results.anywhere import AnyEvents, with_total
from mpppfw.results.cells import cell_numbers, cell_rates, to_tally
from mpppfw.results.result import Result
from mpppfw.results.scores import responsibilities

_FEWEST_BINS = {1: 50, 2: 22, 3: 10}
_MOST_BINS = {1: 400, 2: 64, 3: 16}
_PARTS = {1: 8, 2: 4, 3: 2}  # of a cell along each axis, to follow the ends of windows
_UNWATCHED = 1e-9  # of the most that a cluster was watched anywhere
_DAMPING = 0.5  # events; it keeps one event where hardly any were expected from deciding a verdict
# Advice needs a scatter that is both large and beyond chance.
_LARGE = 1.5
_BEYOND_CHANCE = 5.0  # standard deviations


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
    """

    edges: tuple[Floats, ...]
    observed: Floats
    expected: Floats
    residuals: Floats
    misfit: Floats
    dispersion: Floats
    advice: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self.advice) or "The check finds no fault: the events scatter as the model expects."

    def _repr_html_(self) -> str:
        rows = list(zip(range(len(self.misfit)), self.misfit, self.dispersion, strict=True))
        legend = "Misfit is of where events fall, and dispersion of subjects' counts. Near 1 is good."
        verdict = display.paragraphs([*repr(self).splitlines(), legend])
        return display.card("Model check", verdict, display.table(["cluster", "misfit", "dispersion"], rows))


@dataclass(frozen=True, eq=False)
class _Scatter:
    """For each cluster, Pearson's statistic, and its mean and variance if the counts are Poisson."""

    statistic: Floats
    mean: Floats
    variance: Floats

    @property
    def ratio(self) -> Floats:
        return np.asarray(self.statistic / np.where(self.mean > 0.1, self.mean, np.nan))

    @property
    def bad(self) -> Ints:
        """The clusters at fault, worst first."""
        order = np.argsort(-self.ratio, kind="stable")
        beyond_chance = self.statistic - self.mean > _BEYOND_CHANCE * (np.sqrt(self.variance) + 2)
        return np.asarray(order[((self.ratio > _LARGE) & beyond_chance)[order]])

    def pooled(self) -> "_Scatter":
        return _Scatter(*(part.sum(keepdims=True) for part in (self.statistic, self.mean, self.variance)))


def check(result: Result, events: AnyEvents) -> ModelCheck:
    layout, domain = result.fit.layout, result.domain
    dimensions = len(domain.axes)
    edges = [
        axis.cell_edges(int(np.clip(2 * (len(cuts) - 1), _FEWEST_BINS[dimensions], _MOST_BINS[dimensions])))
        for axis, cuts in zip(domain.axes, layout.basis.breakpoints(layout.space), strict=False)
    ]
    bins = [len(cuts) - 1 for cuts in edges]
    subjects, belonging, observed = with_total(partial(_tally, edges), result, events)
    expected, was_watched = _expected(result, subjects, belonging, edges)
    residuals = np.where(was_watched, deviance_residuals(observed, expected), np.nan)

    places, counts = _scatter(observed, expected, was_watched), _count_scatter(result, subjects, belonging)
    return ModelCheck(
        edges=tuple(a.low * (1 - cuts) + a.high * cuts for a, cuts in zip(domain.axes, edges, strict=True)),
        observed=observed.reshape(-1, *bins),
        expected=expected.reshape(-1, *bins),
        residuals=residuals.reshape(-1, *bins),
        misfit=places.ratio,
        dispersion=counts.ratio,
        advice=_place_advice(result, places) + _count_advice(counts),
    )


def _tally(edges: list[Floats], result: Result, events: Events) -> tuple[Floats, Floats]:
    """Each subject's responsibilities, and the events of each cluster in each cell."""
    belonging, rows = responsibilities(result, events), to_tally(result.fit.layout, events)
    cells = cell_numbers(rows.points[:, : len(edges)], edges)
    shape = prod(len(cuts) - 1 for cuts in edges), len(belonging)
    tally = sparse.coo_array((np.asarray(rows.weights), (cells, rows.owner)), shape=shape)
    return belonging, np.asarray(tally @ belonging).T


def _expected(
    result: Result, subjects: Subjects, belonging: Floats, edges: list[Floats]
) -> tuple[Floats, Bools]:
    """The events of each cluster in each cell, and whether it was watched there: (clusters, cells)."""
    surfaces, domain = result.surfaces, result.domain
    rates = cell_rates(surfaces, [*edges, *[1] * len(surfaces.layout.mark.axes())]).sum(axis=1)
    rates, weights = rates.reshape(len(rates), -1), belonging.T * result.volume.amounts(subjects)
    if subjects.windows is None:
        return rates * weights.sum(axis=1, keepdims=True), rates > 0
    if not result.volume.is_modelled:  # all of a subject's events fall within its window
        weights = weights * subjects.counts / np.maximum(surfaces.expected_counts(subjects), 1e-300)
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


def count_advice(result: Result) -> tuple[str, ...]:
    """The part of the check that needs no events."""
    return _count_advice(_count_scatter(result, result.subjects, result.fit.responsibilities))


def deviance_residuals(observed: Floats, expected: Floats) -> Floats:
    deviance = 2 * np.maximum(kl_div(observed, np.maximum(expected, 1e-300)), 0)
    return np.asarray(np.sign(observed - expected) * np.sqrt(deviance))


def _scatter(observed: Floats, expected: Floats, weights: Floats | Bools) -> _Scatter:
    share = weights / (expected + _DAMPING)
    return _Scatter(
        (share * (observed - expected) ** 2).sum(axis=1),
        (share * expected).sum(axis=1),
        (share**2 * (2 * expected**2 + expected)).sum(axis=1),
    )


def _count_scatter(result: Result, subjects: Subjects, belonging: Floats) -> _Scatter:
    if not result.volume.is_modelled:
        return _Scatter(*np.zeros((3, belonging.shape[1])))
    expected = result.surfaces.expected_counts(subjects)
    scatter, sizes = _scatter(subjects.counts.astype(float), expected, belonging.T), belonging.sum(axis=0)
    free = 1 - 1 / np.maximum(sizes, 1)  # the cluster's rate was fitted to these counts
    return _Scatter(scatter.statistic * (free > 0.1), scatter.mean * free * (free > 0.1), scatter.variance)


def _place_advice(result: Result, scatter: _Scatter) -> tuple[str, ...]:
    bad = scatter.bad
    if len(bad) == 0:
        return ()
    which = f"cluster {bad[0]}" if len(bad) == 1 else f"{len(bad)} clusters, most of all cluster {bad[0]}"
    remedy = "Try a finer basis (more basis.knots, or basis.knots=auto)"
    if result.surfaces.baseline is None:
        remedy += ", or model.shared_baseline=true if all clusters share sharp features"
    else:
        remedy += ", or more model.baseline_knots"
    return (
        f"The surfaces miss detail in {which}, where the squared residuals are {scatter.ratio[bad[0]]:,.1f} "
        f"times what chance gives. {remedy}. If that does not help, the events may come in bursts. "
        "Either way, the intervals are too narrow.",
    )


def _count_advice(scatter: _Scatter) -> tuple[str, ...]:
    pooled, bad = scatter.pooled(), scatter.bad
    if len(pooled.bad):
        where, ratio = "a cluster", pooled.ratio[0]
    elif len(bad):
        where, ratio = f"cluster {bad[0]}", scatter.ratio[bad[0]]
    else:
        return ()
    return (
        f"Within {where}, subjects' event counts have {ratio:,.1f} times the expected variance, "
        "so some clusters may differ in volume alone. Check the exposure (data.exposure), or set "
        "model.shape_only=true to cluster on places and marks only.",
    )
