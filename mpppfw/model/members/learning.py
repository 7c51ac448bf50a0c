"""The traits are those principal components of subjects' own roots that stand out from the noise."""

from dataclasses import dataclass, replace

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.model.members.observed import Observed
from mpppfw.model.members.positions import Positions
from mpppfw.model.members.traits import NO_EVENTS, Traits

FEWEST_TRAITS, MOST_TRAITS = 2, 20
SUBJECTS_A_TRAIT = 6  # a cluster's covariance cannot be learnt from fewer
FAINT_TRAITS = 2  # kept beyond those that stand out: a small group adds little to a variance over everyone
ROUNDS = 4  # the directions hardly turn after this many
_LEAST_VARIANCE = 0.1  # of a trait, over that of the noise


def learn_traits(observed: Observed, pooled: Floats, smooth: Floats, with_rate: bool) -> Traits:
    """`smooth` holds (functions, directions) coefficients, orthonormal under M, within which traits lie."""
    gram, counts, scales = observed.gram, observed.counts, np.sqrt(observed.shares)
    events = np.maximum(counts, NO_EVENTS)
    weights = Positions(np.empty(0), 1 / (4 * events), np.empty(0), np.empty(0)).weights
    noise = float(weights @ ((counts > 0) / (4 * events)))
    pooled = pooled / np.sqrt(np.vdot(pooled, observed.products(pooled)))

    def whitened(products: Floats) -> Floats:
        flat = products.reshape(-1, len(gram)) @ smooth
        return np.asarray(
            (flat.reshape(len(products), len(scales), -1) / scales[:, None]).reshape(len(products), -1)
        )

    def coefficients(vectors: Floats) -> Floats:
        return np.asarray(vectors.reshape(len(vectors), len(scales), -1) / scales[:, None] @ smooth.T)

    roots, excess = observed.start(pooled)
    # Bursts show in the plain excess of events. A subject's own surface would bend to them, and hide them.
    dispersion = _Spectrum.of(whitened(excess) / (2 * events[:, None]), weights, noise).bulk
    del excess
    traits = Traits(gram, pooled, pooled, np.empty(0), np.empty(0), 0.0, max(dispersion, 1.0))
    origin, roots = whitened(observed.products(pooled[None])), traits.floored(roots)
    for _ in range(ROUNDS):
        score = observed.score(roots)
        points = whitened(score.products + score.gradients / (4 * events[:, None, None])) - origin
        spectrum = _Spectrum.of(points, weights, noise)
        count, variances = spectrum.signals(traits.dispersion, int(np.count_nonzero(counts)))
        traits = replace(
            traits,
            centre=pooled + coefficients((weights @ points)[None])[0],
            directions=coefficients(spectrum.axes[:count]),
            variances=variances * noise,
        )
        shrunken = traits.measure(observed, score, observed.windows(traits.directions)).shrunken
        roots = (traits.roots(shrunken) + score.roots) / 2
    if not with_rate:
        return traits
    rates = np.log((counts + 1) / (observed.expected * score.masses + 1)) / 2
    mean = float(weights @ rates)
    variance = max(weights @ (rates - mean) ** 2 - traits.dispersion * noise, noise / 10)
    return replace(traits, variances=np.r_[traits.variances, variance], mean_rate=mean)


@dataclass(frozen=True, eq=False)
class _Spectrum:
    """Of a weighted covariance matrix, largest first, in units of Poisson noise."""

    values: Floats
    axes: Floats
    aspect: float  # directions for each subject

    @classmethod
    def of(cls, points: Floats, weights: Floats, noise: float) -> "_Spectrum":
        present = weights > 1e-3 * weights.max()
        scaled = ((points - weights @ points) * np.sqrt(weights / noise)[:, None])[present]
        if FEWEST_TRAITS < len(scaled) < scaled.shape[1]:
            values, vectors = np.linalg.eigh(scaled @ scaled.T)
            values, vectors = values[1:], scaled.T @ vectors[:, 1:]  # centring takes one away
        else:
            values, vectors = np.linalg.eigh(scaled.T @ scaled)
        vectors = vectors / (np.linalg.norm(vectors, axis=0) + 1e-300)
        return cls(values[::-1], vectors.T[::-1], points.shape[1] * float(weights @ weights))

    @property
    def bulk(self) -> float:
        """The level of the noise: the median value over that of the Marchenko-Pastur law."""
        if not len(self.values):
            return 1.0
        aspect = self.axes.shape[1] / (len(self.values) + 1) if self.aspect > 1 else self.aspect
        aspect = max(aspect, self.aspect) if len(self.values) < self.axes.shape[1] else aspect
        small = min(aspect, 1 / aspect)
        low, high = (1 - small**0.5) ** 2, (1 + small**0.5) ** 2
        at = np.linspace(low, high, 400)[1:-1]
        below = np.cumsum(np.sqrt((high - at) * (at - low)) / at)
        return float(np.median(self.values) / (max(aspect, 1) * at[np.searchsorted(below, below[-1] / 2)]))

    def signals(self, dispersion: float, n_subjects: int) -> tuple[int, Floats]:
        """How many components to keep, and their variances without the noise's inflation (a spiked model)."""
        values, edge = self.values / dispersion, (1 + self.aspect**0.5) ** 2
        count = int(np.count_nonzero(values > edge)) + FAINT_TRAITS
        count = min(max(min(count, MOST_TRAITS, n_subjects // SUBJECTS_A_TRAIT), FEWEST_TRAITS), len(values))
        half = np.maximum(values[:count] + 1 - self.aspect, 0) / 2
        spikes = half + np.sqrt(np.maximum(half**2 - values[:count], 0)) - 1
        return count, dispersion * np.maximum(spikes * (values[:count] > edge), _LEAST_VARIANCE)
