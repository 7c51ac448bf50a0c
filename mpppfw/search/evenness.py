"""The test that `members=auto` makes: do the members of each cluster differ by more than Poisson's noise?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.model.layout import Layout
from mpppfw.model.members.observed import Observed
from mpppfw.model.volume import Volume
from mpppfw.numerics import band
from mpppfw.search.strays import stray_clusters

_FEATURES = 24  # smooth functions of an event, over all channels
_STRAY_EVENTS = 3.0  # each feature gets the noise of this many more, so that one rare event decides nothing
_BEYOND_CHANCE = 4.5  # standard deviations
_CLEAR = 1.25  # the least ratio of variances that matters, however many subjects there are
_FEWEST_SUBJECTS = 8  # among fewer, clusters of one are no surprise
_FRAGMENTS = 0.4  # the share of subjects in clusters of one or two, from which they are no groups


@dataclass(frozen=True)
class Excess:
    """A variance within clusters, as a multiple of the most that chance explains on average."""

    of: str
    ratio: float
    error: float  # its standard deviation by chance

    @property
    def strength(self) -> float:
        """Above 1, the excess is both large and beyond chance."""
        return (self.ratio - 1) / max(_BEYOND_CHANCE * self.error, _CLEAR - 1)


@dataclass(frozen=True)
class Evenness:
    excess: Excess  # the strongest
    sizes: Ints  # of the clusters, in subjects with events

    def objection(self, strength: float = 1.0, strays: bool = True) -> str | None:
        """Why identical members are rejected, if they are."""
        subjects, tiny = int(self.sizes.sum()), self.sizes[stray_clusters(self.sizes)]
        if self.excess.strength > strength:
            what, ratio = self.excess.of, self.excess.ratio
            return f"{what} varied within clusters {ratio:,.1f} times as much as chance allows"
        if subjects < _FEWEST_SUBJECTS:
            return None
        if (apart := int(self.sizes[self.sizes <= 2].sum())) > _FRAGMENTS * subjects:
            return f"{apart:,} of the {subjects:,} subjects fell into clusters of one or two"
        if strays and len(tiny) > 1:
            return f"{tiny.sum():,} stray subjects made {len(tiny):,} tiny clusters"
        return "a stray subject made a cluster of its own" if strays and tiny.sum() == 1 else None


@dataclass(frozen=True, eq=False)
class EvennessTest:
    layout: Layout
    volume: Volume
    observed: Observed

    def of(self, labels: Ints, roots: Floats | None = None) -> Evenness:
        """Where subjects have windows, the clusters' (clusters, channels, functions) roots are needed too."""
        counts = self.observed.counts
        sizes = np.bincount(labels, counts > 0)
        if self.observed.has_windows and roots is not None:
            sums, expected, masses = self._within_windows(labels, roots)
            rows = labels
        else:
            sums, masses, rows, roots = self._plain_sums, np.ones(len(labels)), 0 * labels, self._flat
            expected = np.zeros(sums.shape)
        found = self._of_shapes(labels, sums, expected, roots, rows)
        if self.volume.is_modelled:
            found.append(_of_counts(labels, counts, self.observed.expected * masses))
        return Evenness(max(found, key=lambda excess: excess.strength), sizes[sizes > 0].astype(int))

    @cached_property
    def _cosines(self) -> Floats:
        return self.layout.cosines(max(_FEATURES // self.layout.n_channels, 1))

    @cached_property
    def _flat(self) -> Floats:
        return np.ones((1, self.layout.n_channels, self.layout.size))

    @cached_property
    def _plain_sums(self) -> Floats:
        """Each feature, summed over each subject's events."""
        channels = range(self.layout.n_channels)
        return np.hstack(
            [self.observed.design.subject_sums(m, self._flat[:, m], self._cosines.T)[1] for m in channels]
        )

    def _within_windows(self, labels: Ints, roots: Floats) -> tuple[Floats, Floats, Floats]:
        """The features are Bᵀ(θ·cosine)/Bᵀθ here, whose means over any window are known."""
        sums, expected, own = [], [], roots[labels]
        for m, share in enumerate(self.observed.shares):
            sums.append(
                self.observed.design.subject_sums(m, roots[:, m], None, labels)[1]
                * own[:, m]
                @ self._cosines.T
            )
            expected.append(share * self.observed.exposure.products(own[:, m]) * own[:, m] @ self._cosines.T)
        masses = np.maximum(np.sum(expected, axis=0)[:, 0], 1e-12)  # the first cosine is 1
        return np.hstack(sums), np.hstack(expected) / masses[:, None], masses

    def _of_shapes(
        self, labels: Ints, sums: Floats, expected: Floats, roots: Floats, rows: Ints
    ) -> list[Excess]:
        """The features' spread, given the subjects' counts: on average, and where it is widest."""
        counts, what = self.observed.counts, "the places of subjects' events"
        some, groups = np.maximum(counts, 1), (labels == np.unique(labels)[:, None]) * (counts > 0) * 1.0
        excess = sums - counts[:, None] * expected
        means = expected + groups.T @ (groups @ excess / np.maximum(groups @ counts, 1)[:, None])
        residuals = (sums - counts[:, None] * means) / np.sqrt(some)[:, None]
        free = (counts > 0) * (
            1 - counts / np.maximum(groups @ counts @ groups, 1)
        )  # the mean was fitted to them
        if (freedom := float(free.sum())) < 1:
            return [Excess(what, 1.0, 1.0)]
        noise, size = -(means.T * free) @ means, len(self._cosines)
        weights = (rows == np.arange(len(roots))[:, None]) * free / some
        for m in range(roots.shape[1]):
            selection = self.observed.design.select(np.full(len(roots), m), weights)
            for root, curvature in zip(
                roots[:, m], selection.expand(np.arange(len(roots)), roots[:, m], True)[2], strict=True
            ):
                features, block = root * self._cosines, slice(m * size, (m + 1) * size)
                noise[block, block] += band.multiply(curvature[None], features)[0] @ features.T
        cushion = _STRAY_EVENTS * float(free @ (1 / some)) / 4
        values, vectors = np.linalg.eigh(noise)
        vectors, values = vectors[:, values > cushion / 10], values[values > cushion / 10]
        if len(values) == 0:
            return [Excess(what, 1.0, 1.0)]
        whitened = residuals @ vectors / np.sqrt(values + cushion)
        ratios, root = np.linalg.eigvalsh(whitened.T @ whitened), np.sqrt(len(values) / freedom)
        # The largest of many variances lies near this edge by chance, with Tracy and Widom's spread.
        edge, wobble = (1 + root) ** 2, 1.3 * (1 + 1 / root) ** (1 / 3) / (1 + root) / freedom ** (2 / 3)
        average = float(ratios.sum() / (values / (values + cushion)).sum())
        return [
            Excess(what, average, np.sqrt(2 / (len(values) * freedom))),
            Excess(what, ratios[-1] / edge, wobble),
        ]


def _of_counts(labels: Ints, counts: Ints, amounts: Floats) -> Excess:
    """Pearson's statistic, damped where hardly any event is expected."""
    totals, exposures = np.bincount(labels, counts), np.maximum(np.bincount(labels, amounts), 1e-300)
    expected, free = amounts * (totals / exposures)[labels], 1 - amounts / exposures[labels]
    mean = max(float(free @ (expected / (expected + 0.5))), 1e-9)
    variance = free @ ((2 * expected**2 + expected) / (expected + 0.5) ** 2)
    ratio = ((counts - expected) ** 2 / (expected + 0.5)).sum() / mean
    # A chi-square with few degrees of freedom has a long tail, which the second term allows for.
    return Excess(
        "subjects' numbers of events", float(ratio), float((np.sqrt(np.maximum(variance, 0)) + 2) / mean)
    )
