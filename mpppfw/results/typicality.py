"""How well each subject fits its best cluster, as p-values: uniform for a member, tiny for a new kind."""

from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.special import betainc, chdtrc, gammaincc, rel_entr, xlogy

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events
from mpppfw.results.cells import cell_numbers, cell_rates, unrounded
from mpppfw.results.result import Result

_BITS = {1: 8, 2: 5, 3: 4, 4: 3}  # the grid has 2**bits cells along each axis
_MOST_REGIONS = 64
_EVENTS_PER_REGION = 4


@dataclass(frozen=True, eq=False)
class Typicality:
    """Each field is (subjects,)."""

    expected_events: Floats
    count_p: Floats  # NaN with shape_only
    shape_p: Floats
    shape_distance: Floats  # the divergence from the cluster beyond chance, in nats per event

    @property
    def overall(self) -> Floats:
        return np.where(np.isnan(self.count_p), self.shape_p, _either(self.count_p, self.shape_p))


def typicality(result: Result, events: Events, labels: Ints) -> Typicality:
    counts = events.counts
    behind = np.maximum(result.counts @ result.fit.responsibilities, 1)[
        labels
    ]  # events that fixed the cluster
    shape_p, distance = _shape_tests(result, events, labels, 1 + counts / behind)
    if result.shape_only:
        return Typicality(counts.astype(float), np.full(len(counts), np.nan), shape_p, distance)
    expected = result.surfaces.event_rates.sum(axis=1)[labels] * events.exposure
    return Typicality(
        expected, _count_test(counts, expected, 1 / behind + _rate_spread(result)), shape_p, distance
    )


def _either(first: Floats, second: Floats) -> Floats:
    """Šidák's p-value for the smaller of two."""
    least = np.minimum(first, second)
    return np.asarray(least * (2 - least))


def _rate_spread(result: Result) -> float:
    """The relative variance of the fitted subjects' rates around their clusters', beyond Poisson noise."""
    members = result.fit.responsibilities
    expected = np.outer(result.exposure, result.surfaces.event_rates.sum(axis=1))
    excess = ((result.counts[:, None] - expected) ** 2 - expected) / (expected + 1)
    return max(float(np.vdot(members, excess) / np.vdot(members, expected**2 / (expected + 1))), 0.0)


def _count_test(counts: Ints, expected: Floats, spread: Floats) -> Floats:
    """The two-sided mid-p under a negative binomial, whose rate has this relative variance."""
    size, odds = 1 / spread, expected * spread
    at_most, above = betainc(size, counts + 1, 1 / (1 + odds)), betainc(counts + 1, size, odds / (1 + odds))
    some = np.maximum(counts, 1)
    below = np.where(counts > 0, betainc(size, some, 1 / (1 + odds)), 0)
    at_least = np.where(counts > 0, betainc(some, size, odds / (1 + odds)), 1)
    return np.asarray(np.minimum(np.minimum(at_most + below, at_least + above), 1))


def _shape_tests(result: Result, events: Events, labels: Ints, inflation: Floats) -> tuple[Floats, Floats]:
    """Given its count. `inflation` of the variance allows for the error in the cluster's own surfaces."""
    layout, counts = result.fit.layout, events.counts
    bits, encoded = _BITS[layout.space.dimensions], layout.encode(events)
    bins = [2**bits] * layout.space.dimensions
    rates = cell_rates(result.surfaces, bins).reshape(len(result.fit.means), -1)
    cells = cell_numbers(unrounded(encoded.points, layout.domain), bins) + encoded.channel * prod(bins)
    curve = (np.arange(layout.n_channels)[:, None] * prod(bins) + _z_order(bits, len(bins))).ravel()
    regions = 2 ** np.log2(np.clip(counts / _EVENTS_PER_REGION, 2, _MOST_REGIONS)).astype(int)

    deviance, freedom, surprise = np.zeros((3, events.n_subjects))
    for k in np.unique(labels):
        shares, own = rates[k] / rates[k].sum(), np.flatnonzero(labels[events.owner] == k)
        surprise += np.bincount(events.owner[own], _surprises(shares)[cells[own]], events.n_subjects)
        along = np.empty_like(shares)
        along[curve] = np.cumsum(shares[curve]) - shares[curve] / 2
        for number in np.unique(regions[labels == k]):
            region = np.minimum((along * number).astype(np.int64), number - 1)
            chosen = own[regions[events.owner[own]] == number]
            subjects, rows = np.unique(events.owner[chosen], return_inverse=True)
            observed = np.bincount(rows * number + region[cells[chosen]], minlength=len(subjects) * number)
            chances = np.bincount(region, shares, number)
            expected = np.outer(counts[subjects], np.maximum(chances, 1e-300))
            deviance[subjects] = 2 * rel_entr(observed.reshape(-1, number), expected).sum(axis=1)
            freedom[subjects] = np.count_nonzero(chances) - 1

    some = np.maximum(counts, 1)
    deviance = np.maximum(deviance, 0) / (1 + (freedom + 2) / (6 * some))  # Williams's correction
    by_region = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), deviance / inflation), 1)
    by_rarity = gammaincc(some / inflation, surprise / inflation)
    return _either(by_region, by_rarity), np.maximum(deviance - freedom, 0) / (2 * some)


def _surprises(shares: Floats) -> Floats:
    """-log of the chance of a rarer place, averaged within each cell. For a member's event it is Exp(1)."""
    order = np.argsort(shares, kind="stable")
    ordered = np.maximum(shares[order], 1e-300)
    chance, surprises = np.r_[0, np.cumsum(ordered)], np.empty_like(shares)
    surprises[order] = np.diff(chance - xlogy(chance, chance)) / ordered
    return np.maximum(surprises, 0)


def _z_order(bits: int, dimensions: int) -> Ints:
    """The cells along a curve that keeps neighbours together, so that a stretch of it is a region."""
    cells = np.arange(2 ** (bits * dimensions)).reshape([2] * (bits * dimensions))
    return cells.transpose(np.arange(bits * dimensions).reshape(dimensions, bits).T.ravel()).ravel()
