"""How far counts lie from what the model expects, as a multiple of what it allows."""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.data.subjects import Subjects
from mpppfw.model.members.varying import Varying
from mpppfw.results.result import Result

_DAMPING = 0.5  # events; it keeps one event where hardly any were expected from deciding a verdict
_BEYOND_CHANCE = 5.0  # standard deviations
_STRAY = 4.0  # standard deviations; varying members include strays, so one further out counts for no more


@dataclass(frozen=True, eq=False)
class Scatter:
    """For each cluster, Pearson's statistic, and its mean and variance if the model is right."""

    statistic: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, observed: Floats, expected: Floats, inflation: Floats, weights: Floats | Bools) -> "Scatter":
        """Of (clusters, counts), each with `inflation` times Poisson's variance."""
        observed, expected = observed / inflation, expected / inflation
        share = weights / (expected + _DAMPING)
        return cls(
            (share * (observed - expected) ** 2).sum(axis=1),
            (share * expected).sum(axis=1),
            (share**2 * (2 * expected**2 + expected)).sum(axis=1),
        )

    @property
    def ratio(self) -> Floats:
        return np.asarray(self.statistic / np.where(self.mean > 0.1, self.mean, np.nan))

    def above(self, ratio: float) -> Ints:
        """The clusters whose scatter is both this large and beyond chance, worst first."""
        order = np.argsort(-self.ratio, kind="stable")
        beyond_chance = self.statistic - self.mean > _BEYOND_CHANCE * (np.sqrt(self.variance) + 2)
        return np.asarray(order[((self.ratio > ratio) & beyond_chance)[order]])

    def pooled(self) -> "Scatter":
        return Scatter(*(part.sum(keepdims=True) for part in (self.statistic, self.mean, self.variance)))


def count_scatter(result: Result, subjects: Subjects, belonging: Floats) -> Scatter:
    """Of the subjects' numbers of events."""
    if not result.volume.is_modelled:
        return Scatter(*np.zeros((3, belonging.shape[1])))
    expected, sizes = result.surfaces.expected_counts(subjects), belonging.sum(axis=0)
    inflation = result.fit.members.dispersion + np.expm1(log_rate_variances(result))[:, None] * expected
    counts = subjects.counts.astype(float)
    if isinstance(result.fit.members, Varying):
        counts = np.minimum(counts, expected + _STRAY * np.sqrt(inflation * (expected + _DAMPING)))
    scatter = Scatter.of(counts, expected, inflation, belonging.T)
    free = 1 - 1 / np.maximum(sizes, 1)  # the cluster's rate was fitted to these counts
    return Scatter(scatter.statistic * (free > 0.1), scatter.mean * free * (free > 0.1), scatter.variance)


def log_rate_variances(result: Result) -> Floats:
    """Among each cluster's members, as the model has it."""
    members = result.fit.members
    if isinstance(members, Varying) and members.traits.has_rate:
        return np.array([4 * cloud.spread[-1, -1] for cloud in members.clouds])  # the trait is half the log
    return np.zeros(len(result.fit.weights))
