"""How well each subject fits its best cluster, as p-values: uniform for a member, tiny for a new kind.

Real subjects differ from their cluster by more than chance. So each test allows for as much spread as the
fitted subjects showed, and a new subject stands out only if it differs by more than they did.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from math import prod

import numpy as np
from scipy.special import betainc, chdtrc, gammaincc, rel_entr, xlogy

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, subjects_of, with_rows, with_subjects
from mpppfw.data.geometry.windows import Boxes, unit_windows
from mpppfw.distributed.scanned import source_of
from mpppfw.distributed.whole_subjects import gathered
from mpppfw.results.anywhere import AnyEvents
from mpppfw.results.cells import cell_numbers, cell_rates, to_tally
from mpppfw.results.result import Deferred, Result

_BITS = {1: 8, 2: 5, 3: 4, 4: 3}  # the grid has 2**bits cells along each axis
_MOST_REGIONS = 64
_EVENTS_PER_REGION = 4
_SPREADS = np.r_[0, np.geomspace(1e-5, 1, 51)]
_CALIBRATION_LEVEL = 0.05
_CALIBRATION_EVENTS = 40_000  # about this many,
_CALIBRATION_SUBJECTS = 100  # unless that would leave fewer subjects than this
_MOST_CALIBRATION_EVENTS = 500_000


@dataclass(frozen=True, eq=False)
class Typicality:
    """Each field is (subjects,)."""

    expected_events: Floats
    count_p: Floats  # NaN with shape_only
    shape_p: Floats

    @property
    def overall(self) -> Floats:
        return np.where(np.isnan(self.count_p), self.shape_p, _either(self.count_p, self.shape_p))


@dataclass(frozen=True, eq=False)
class _Shapes:
    """Where each subject's events fall, given their number, against where its cluster's do."""

    counts: Ints
    deviance: Floats  # over regions of about equal chance
    freedom: Floats
    surprise: Floats  # which grows with each event in a rare place

    def p_values(self, spread: Floats | float) -> Floats:
        """`spread` widens the tests as a Dirichlet-multinomial widens the multinomial."""
        some = np.maximum(self.counts, 1)
        inflation = 1 + some * spread
        williams = 1 + (self.freedom + 2) / (6 * some)
        by_region = chdtrc(np.maximum(self.freedom, 1), np.maximum(self.deviance, 0) / (williams * inflation))
        return _either(by_region, gammaincc(some / inflation, self.surprise / inflation))


def typicality(result: Result, events: Events, labels: Ints) -> Typicality:
    counts = events.counts
    # The relative variance of what a cluster's own events have fixed. Smoothing adds about as much in bias.
    error = 1 / np.maximum(result.subjects.counts @ result.fit.responsibilities, 1)[labels]
    shape_p = _shapes(result, events, labels).p_values(2 * error + result.shape_spread.value)
    if not result.volume.is_modelled:
        return Typicality(counts.astype(float), np.full(len(counts), np.nan), shape_p)
    expected = result.surfaces.expected_counts(subjects_of(events))[labels, np.arange(len(labels))]
    return Typicality(expected, _count_test(counts, expected, error + _rate_spread(result)), shape_p)


def calibrated(result: Result, events: AnyEvents) -> Result:
    """Set some of the fitted subjects aside, to measure their spread from if it is ever needed.

    A cluster may be gone by then, so there a worker measures it at once.
    """
    rows = len(events.owner) if isinstance(events, Events) else events.n_events
    step = min(rows // _CALIBRATION_EVENTS + 1, max(events.n_subjects // _CALIBRATION_SUBJECTS, 1))
    chosen, measure = np.arange(0, events.n_subjects, step), partial(_shape_spread, result, step)
    if not isinstance(events, Events):
        stride = int(events.counts[chosen].sum()) // _MOST_CALIBRATION_EVENTS + 1
        remote = gathered(source_of(events, None), events.columns, [chosen], stride)
        return replace(result, shape_spread=Deferred(*remote.shards.ask("spread", measure)))
    some = with_subjects(events, chosen)
    if (rows := len(some.owner)) >= _MOST_CALIBRATION_EVENTS:
        some = with_rows(some, np.arange(0, rows, rows // _MOST_CALIBRATION_EVENTS + 1))
    return replace(result, shape_spread=Deferred(partial(measure, some)))


def _shape_spread(result: Result, step: int, some: Events) -> float:
    """The least spread at which the fitted subjects fail the shape test no more often than its level."""
    shapes = _shapes(result, some, result.fit.responsibilities[::step].argmax(axis=1))
    allowed = 1 + _CALIBRATION_LEVEL * np.count_nonzero(shapes.counts)
    enough = (
        spread for spread in _SPREADS if (shapes.p_values(spread) < _CALIBRATION_LEVEL).sum() <= allowed
    )
    return float(next(enough, _SPREADS[-1]))


def _either(first: Floats, second: Floats) -> Floats:
    """Šidák's p-value for the smaller of two."""
    least = np.minimum(first, second)
    return np.asarray(least * (2 - least))


def _rate_spread(result: Result) -> float:
    """The relative variance of the fitted subjects' rates around their clusters', beyond Poisson noise."""
    belonging = result.fit.responsibilities
    expected = result.surfaces.expected_counts(result.subjects).T
    excess = ((result.subjects.counts[:, None] - expected) ** 2 - expected) / (expected + 1)
    return max(float(np.vdot(belonging, excess) / np.vdot(belonging, expected**2 / (expected + 1))), 0.0)


def _count_test(counts: Ints, expected: Floats, spread: Floats) -> Floats:
    """The two-sided mid-p under a negative binomial, whose rate has this relative variance."""
    size, odds = 1 / spread, expected * spread
    at_most, above = betainc(size, counts + 1, 1 / (1 + odds)), betainc(counts + 1, size, odds / (1 + odds))
    some = np.maximum(counts, 1)
    below = np.where(counts > 0, betainc(size, some, 1 / (1 + odds)), 0)
    at_least = np.where(counts > 0, betainc(some, size, odds / (1 + odds)), 1)
    return np.asarray(np.minimum(np.minimum(at_most + below, at_least + above), 1))


def _shapes(result: Result, events: Events, labels: Ints) -> _Shapes:
    layout, counts = result.fit.layout, events.counts
    bits, rows = _BITS[layout.space.dimensions], to_tally(layout, events)
    edges = [axis.cell_edges(2**bits) for axis in layout.domain.axes]
    bins = [len(cuts) - 1 for cuts in edges]
    rates = cell_rates(result.surfaces, edges, order=2).reshape(len(result.surfaces.means), -1)
    cells = cell_numbers(rows.points, edges) + rows.channel * prod(bins)
    curve = (np.arange(layout.n_channels)[:, None] * prod(bins) + _z_order(bits, bins)).ravel()
    regions = 2 ** np.log2(np.clip(counts / _EVENTS_PER_REGION, 2, _MOST_REGIONS)).astype(int)
    windows = np.zeros((len(counts), 0, 2)) if events.windows is None else events.windows
    boxes = Boxes.over_cells(unit_windows(windows, layout.domain), edges)
    sizes = reduce(np.multiply.outer, map(np.diff, edges), np.ones(layout.n_channels)).ravel()
    rarest_first = np.argsort(rates / sizes, kind="stable")

    # Subjects of one cluster, window and number of regions are tested together.
    kinds, kind = np.unique(np.c_[labels, boxes.box, regions], axis=0, return_inverse=True)
    deviance, freedom, surprise = np.zeros((3, events.n_subjects))
    for (k, box, number), own in zip(kinds, _by_group(kind.ravel()[rows.owner], len(kinds)), strict=True):
        if len(own) == 0:
            continue
        shares = rates[k] * np.tile(boxes.tensors(np.array([box]))[0], layout.n_channels)
        shares, along = shares / shares.sum(), np.empty_like(shares)
        along[curve] = np.cumsum(shares[curve]) - shares[curve] / 2
        region = np.minimum((along * number).astype(np.int64), number - 1)
        (subjects, owner), weights = (
            np.unique(rows.owner[own], return_inverse=True),
            np.asarray(rows.weights)[own],
        )
        surprise[subjects] = np.bincount(owner, _surprises(shares, rarest_first[k])[cells[own]] * weights)
        observed = np.bincount(owner * number + region[cells[own]], weights, len(subjects) * number)
        chances = np.bincount(region, shares, number)
        expected = np.outer(counts[subjects], np.maximum(chances, 1e-300))
        deviance[subjects] = 2 * rel_entr(observed.reshape(-1, number), expected).sum(axis=1)
        freedom[subjects] = np.count_nonzero(chances) - 1
    return _Shapes(counts, deviance, freedom, surprise)


def _by_group(groups: Ints, n_groups: int) -> list[Ints]:
    """The positions that belong to each group."""
    return np.split(
        np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups, minlength=n_groups))[:-1]
    )


def _surprises(shares: Floats, order: Ints) -> Floats:
    """-log of the chance of a rarer place, averaged within each cell. For a member's event it is Exp(1)."""
    ordered = np.maximum(shares[order], 1e-300)
    chance, surprises = np.r_[0, np.cumsum(ordered)], np.empty_like(shares)
    surprises[order] = np.diff(chance - xlogy(chance, chance)) / ordered
    return np.maximum(surprises, 0)


def _z_order(bits: int, bins: Sequence[int]) -> Ints:
    """The cells along a curve that keeps neighbours together, so that a stretch of it is a region."""
    cube = np.pad(np.arange(prod(bins)).reshape(bins), [(0, 2**bits - n) for n in bins], constant_values=-1)
    halves = np.arange(bits * len(bins)).reshape(len(bins), bits).T.ravel()
    curve = cube.reshape([2] * len(halves)).transpose(halves).ravel()
    return np.asarray(curve[curve >= 0])
