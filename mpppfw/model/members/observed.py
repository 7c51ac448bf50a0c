"""Subjects' events as sums around a root surface for each subject: the log-likelihood and its gradient."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, subjects_of
from mpppfw.model.exposure import Exposure
from mpppfw.model.surfaces import Surfaces
from mpppfw.model.windows import OwnWindows
from mpppfw.numerics import band
from mpppfw.numerics.design import Design

LEAST_ROOT = 0.3  # a step from a root that is not the subject's own divides by it
_START_EVENTS = 30  # the start is shrunk to the pooled surface as if by this many events
SUBJECTS_AT_ONCE = 10_000  # each needs several numbers for every function, which can outweigh its events


def subject_runs(n_subjects: int) -> list[Ints]:
    return np.array_split(np.arange(n_subjects), max(-(-n_subjects // SUBJECTS_AT_ONCE), 1))


@dataclass(frozen=True, eq=False)
class Score:
    """Each subject's log-likelihood near its own surface, given its number of events."""

    roots: Floats  # (subjects, channels, functions), of unit mass over the domain
    products: Floats  # Mθ, times each channel's share
    seen: Floats  # Mᵢθ likewise, over the mass in the subject's window
    masses: Floats  # (subjects,) in their windows
    logs: Floats  # (subjects,) Σ log f²
    gradients: Floats  # (subjects, channels, functions)


@dataclass(frozen=True, eq=False)
class Observed:
    """Some subjects' events, as the traits see them."""

    design: Design
    exposure: Exposure
    counts: Ints
    gram: Floats  # the band of the M that roots are measured by

    @classmethod
    def of(cls, surfaces: Surfaces, events: Events, gram: Floats | None = None) -> Self:
        subjects = subjects_of(events)
        gram = surfaces.gram if gram is None else gram
        return cls(surfaces.layout.design(events), surfaces.exposure(subjects), subjects.counts, gram)

    @cached_property
    def shares(self) -> Floats:
        """Of the events, by channel."""
        return np.asarray(self.exposure.scales / self.exposure.scales.sum())

    @cached_property
    def expected(self) -> Floats:
        """Each subject's events at the mean rate."""
        return np.asarray(self.exposure.amounts * self.exposure.scales.sum())

    @cached_property
    def has_windows(self) -> bool:
        """Whether any subject's Mᵢ differs from `gram`."""
        return isinstance(self.exposure, OwnWindows) or not np.allclose(self.exposure.gram, self.gram)

    def products(self, roots: Floats) -> Floats:
        """Mθ times each channel's share, of (..., channels, functions) roots."""
        products = band.multiply(self.gram[None], roots.reshape(-1, len(self.gram)))[0]
        return np.asarray(products.reshape(roots.shape) * self.shares[:, None])

    def seen(self, roots: Floats) -> Floats:
        """The same within each subject's window."""
        return np.stack([s * self.exposure.products(roots[:, m]) for m, s in enumerate(self.shares)], axis=1)

    def seen_under(self, roots: Floats, rows: Ints, projection: Floats) -> Floats:
        """Mᵢθ, projected, where each subject has the given row of (rows, functions) roots."""
        if isinstance(self.exposure, OwnWindows):
            return self.exposure.products(roots[rows]) @ projection
        return np.asarray((self.exposure.products(roots) @ projection)[rows])

    def windows(self, directions: Floats) -> Floats | None:
        """UᵀMᵢU for each subject, unless every Mᵢ is `gram`."""
        if not self.has_windows:
            return None
        matrices = np.zeros((len(self.counts), len(directions), len(directions)))
        for share, own in zip(self.shares, directions.swapaxes(0, 1), strict=True):
            projected = self.exposure.projected(own.T)
            matrices += share * (self.exposure.products(own) @ own.T if projected is None else projected)
        return matrices

    def sums(self, roots: Floats) -> tuple[Floats, Floats]:
        """Σ log f and Σ B/f, for one root or for a root for each subject."""
        logs, sums = np.zeros(len(self.counts)), np.empty((len(self.counts), *roots.shape[1:]))
        for channel in range(len(self.shares)):
            of_channel, sums[:, channel] = self.design.subject_sums(channel, roots[:, channel], None)
            logs += of_channel
        return logs, sums

    def score(self, roots: Floats) -> Score:
        """`roots` are positive, and are scaled in place."""
        products = self.products(roots)
        lengths = np.sqrt(_inner(roots, products))[:, None, None]
        roots /= lengths
        products /= lengths
        seen, masses = products, np.ones(len(roots))
        if self.has_windows:
            seen = self.seen(roots)
            masses = np.maximum(_inner(roots, seen), 1e-12)
            seen /= masses[:, None, None]
        logs, gradients = self.sums(roots)
        gradients -= self.counts[:, None, None] * seen
        gradients *= 2
        return Score(roots, products, seen, masses, 2 * logs, gradients)

    def start(self, pooled: Floats) -> tuple[Floats, Floats]:
        """Rough roots, from the ratio of each subject's events to the pooled ones; and that excess itself."""
        root = np.hypot(pooled, LEAST_ROOT)
        _, sums = self.sums(root[None])
        whole = self.products(pooled**2 / root)
        seen = self.seen(np.tile(pooled**2 / root, (len(sums), 1, 1))) if self.has_windows else whole[None]
        expected = seen * (self.counts / np.maximum(_inner(root[None], seen), 1e-12))[:, None, None]
        cushion = _START_EVENTS * np.maximum(whole, 1e-12)
        return pooled * np.sqrt((sums + cushion) / (np.maximum(expected, 0) + cushion)), sums - expected


def _inner(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.vecdot(first, second).sum(axis=1))
