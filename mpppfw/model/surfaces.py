"""The posterior of the clusters' surfaces, on the unit cube.

A cluster's intensity in one channel is scale·g²·f², where f = Bᵀθ is Gaussian and g is the shared baseline.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cholesky_banded, lapack

from mpppfw.arrays import Floats, Ints
from mpppfw.data.subjects import Subjects
from mpppfw.model.baseline import Baseline
from mpppfw.model.exposure import Exposure
from mpppfw.model.layout import Layout
from mpppfw.model.volume import Volume
from mpppfw.model.windows import Integrals, outer_bands
from mpppfw.numerics import band
from mpppfw.numerics.design import Design, Encoded
from mpppfw.numerics.expected_log import expected_log_square
from mpppfw.numerics.generic_design import row_ranges

# E log X² - log σ² for a centred Gaussian X, as the designs compute it.
LOG_OFFSET = float(expected_log_square(np.zeros(1), np.ones(1))[0])


@dataclass(frozen=True, eq=False)
class Surfaces:
    layout: Layout
    baseline: Baseline | None
    volume: Volume
    rates: Floats  # (channels,) the intensity at θ = 1, in the user's units
    means: Floats  # (clusters, channels, functions)
    precisions: Floats  # (clusters, channels, functions, width) the bands of each Σ⁻¹
    # (clusters, shifts, channels, functions) further errors of θ, each times a standard normal number.
    # They come from members that vary. The last only scales the surfaces, where the rate is modelled.
    shifts: Floats | None = None

    @cached_property
    def covariances(self) -> Floats:
        """The band of each θ's covariance: (clusters, channels, functions, width)."""
        return self.covariance_bands(self.layout.width)

    def covariance_bands(self, width: int) -> Floats:
        wider = ((0, 0), (0, 0), (0, width - self.layout.width))
        bands = np.array([band.invert(np.pad(cluster, wider))[0] for cluster in self.precisions])
        for k, shifts in enumerate(() if self.shifts is None else self.shifts):
            for shift in shifts:
                bands[k] += outer_bands(shift, width)
        return bands

    @property
    def of_marks(self) -> Self:
        """Without the error that scales all channels alike, which a mark's probability does not feel."""
        if self.shifts is None or not self.volume.is_modelled:
            return self
        return replace(self, shifts=self.shifts[:, :-1])

    @property
    def gram(self) -> Floats:
        """M over the whole domain."""
        return self._integrals.gram

    @cached_property
    def _integrals(self) -> Integrals:
        return Integrals(self.layout, self.baseline)

    def exposure(self, subjects: Subjects) -> Exposure:
        return self._integrals.exposure(subjects, self.volume, self.rates * self.layout.domain.measure)

    @cached_property
    def fitted_rates(self) -> Floats:
        """The events that a unit of the fit's exposure brings: (clusters, channels)."""
        gram = self._integrals.gram
        masses = [band.trace_of_products(gram, self.second_moments(k)) for k in range(len(self.means))]
        return np.array(masses) * self.rates * self.layout.domain.measure

    @cached_property
    def scales(self) -> Floats:
        """(clusters, channels)."""
        return np.asarray(self.rates / self.volume.units(self.fitted_rates)[:, None])

    def expected_counts(self, subjects: Subjects) -> Floats:
        """Each subject's events under each cluster's intensity: (clusters, subjects)."""
        exposure, channels = self.exposure(subjects), np.arange(self.layout.n_channels)
        exposure = replace(exposure, amounts=self.volume.amounts(subjects) * exposure.extents)
        masses = [
            exposure.masses(channels, *block).sum(axis=0)
            for block in zip(self.means, self.covariances, strict=True)
        ]
        return np.asarray(masses / self.volume.units(self.fitted_rates)[:, None])

    @property
    def event_rates(self) -> Floats:
        """The integral of each intensity: (clusters, channels)."""
        return self.fitted_rates * self.scales / self.rates

    def second_moments(self, cluster: int) -> Floats:
        """The band of E θθᵀ: (channels, functions, width)."""
        return np.asarray(self.covariances[cluster] + outer_bands(self.means[cluster], self.layout.width))

    def baseline_at(self, points: Floats) -> Floats:
        """g² at each point."""
        return np.ones(len(points)) if self.baseline is None else self.baseline.at(points)

    def moments(self, points: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of the Gaussian whose square is the intensity: (clusters, channels, points)."""
        size, shape = self.layout.size, (*self.scales.shape, len(points))
        means = self.means.reshape(-1, size)
        covariances = self.covariances.reshape(-1, size, self.layout.width)
        mean, variance = np.empty((2, len(means), len(points)))
        for rows in self.batches(len(points)):
            factor = np.outer(self.scales, self.baseline_at(points[rows]))
            mean[:, rows] = np.sqrt(factor) * (self.layout.evaluate(points[rows]) @ means.T).T
            variance[:, rows] = factor * quadratic_forms(self.layout, points[rows], covariances)
        return mean.reshape(shape), variance.reshape(shape)

    def intensity(self, points: Floats, plug_in: bool = False) -> Floats:
        """(clusters, channels, points)."""
        if plug_in:
            return self.intensity_given(self.means, points)
        mean, variance = self.moments(points)
        return mean**2 + variance

    def batches(self, n_points: int) -> Iterator[slice]:
        """Runs of points few enough to evaluate every surface on at once."""
        yield from row_ranges(n_points, max(self.scales.size, 64))

    def draw_coefficients(self, n_draws: int, rng: np.random.Generator) -> Floats:
        """(draws, clusters, channels, functions)."""
        draws = rng.standard_normal((n_draws, *self.means.shape))
        for k, m in np.ndindex(self.scales.shape):
            factor = cholesky_banded(self.precisions[k, m].T[: self.layout.size], lower=True)
            noise, _ = lapack.dtbtrs(factor, draws[:, k, m].T, uplo="L", trans="T")
            draws[:, k, m] = self.means[k, m] + noise.T
        if self.shifts is not None:
            draws += np.einsum(
                "dks,ksmf->dkmf", rng.standard_normal((n_draws, *self.shifts.shape[:2])), self.shifts
            )
        return draws

    def intensity_given(self, coefficients: Floats, points: Floats, scales: Floats | None = None) -> Floats:
        """(..., clusters, channels, points), from (..., clusters, channels, functions)."""
        thetas = coefficients.reshape(-1, self.layout.size)
        squares = np.empty((len(thetas), len(points)))
        for rows in self.batches(len(points)):
            values = self.layout.evaluate(points[rows]) @ thetas.T
            squares[:, rows] = values.T**2 * self.baseline_at(points[rows])
        scales = self.scales if scales is None else scales
        return np.asarray(squares.reshape(*coefficients.shape[:-1], len(points)) * scales[..., None])


def log_form_sums(design: Design, channels: Ints, bands: Floats) -> Floats:
    """Σ (log BᵀAB + LOG_OFFSET) over each subject's events, for each band A: (bands, subjects).

    It is E log f² for a centred f of covariance A, so the fit's own kernels compute it.
    """
    return design.expected_logs(channels, np.zeros(bands.shape[:2]), bands)


def quadratic_forms(layout: Layout, points: Floats, bands: Floats) -> Floats:
    """BᵀAB for each band A at each point, which stands as a subject of its own: (bands, points)."""
    n = len(points)
    design = layout.design_at(Encoded(points, np.zeros(n, np.int32), np.arange(n), n, 1))
    return np.asarray(np.exp(log_form_sums(design, np.zeros(len(bands), np.int64), bands) - LOG_OFFSET))
