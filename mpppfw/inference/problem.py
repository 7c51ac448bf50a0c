"""Everything that stays fixed while the loop runs, in units that do not depend on the user's.

Coordinates lie in the unit cube. Each channel's intensity is relative to its mean over all subjects and
the whole domain, so θ is near 1, and b₀, δ and the tolerances mean the same on any data.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from mpppfw.arrays import Floats, Matrix
from mpppfw.errors import InputError
from mpppfw.inference.directions import smooth_directions
from mpppfw.inference.options import Settings
from mpppfw.inference.smoothness import Smoothness, make_smoothness
from mpppfw.inference.source import EventTotals, Source
from mpppfw.inference.workers import Workers
from mpppfw.model.baseline import Baseline
from mpppfw.model.exposure import Exposure
from mpppfw.model.layout import Layout
from mpppfw.model.members.base import Members
from mpppfw.model.members.conditioned import ConditionedMembers
from mpppfw.model.members.identical import Identical
from mpppfw.model.volume import Volume, volume_for
from mpppfw.model.windows import Integrals
from mpppfw.numerics import band
from mpppfw.numerics.bernstein import control_points
from mpppfw.numerics.design import Design
from mpppfw.plugin import Optimizer, PiecewiseBasis, Prior

FLOOR = 1e-4  # the paper's δ
MOST_FUNCTIONS = 20_000
MOST_BAND_ENTRIES = 20_000_000  # over all channels of one cluster: 160 MB


@dataclass(frozen=True, eq=False)
class Setup:
    """The parts of a fit that do not depend on the basis."""

    source: Source
    totals: EventTotals
    prior: Prior
    optimizer: Optimizer
    settings: Settings
    workers: Workers

    @cached_property
    def volume(self) -> Volume:
        return volume_for(self.settings.shape_only)


@dataclass(frozen=True, eq=False)
class Problem:
    setup: Setup
    layout: Layout
    design: Design
    members: Members
    exposure: Exposure
    smoothness: Smoothness
    directions: tuple[Floats, Floats]  # of `smooth_directions`
    rates: Floats  # (channels,) the intensity at θ = 1, in the user's units
    constant: float  # the part of the log-likelihood that no cluster changes

    @property
    def settings(self) -> Settings:
        return self.setup.settings

    @property
    def shares(self) -> Floats:
        """Each subject's, of all exposure."""
        return self.exposure.amounts

    @property
    def n_subjects(self) -> int:
        return len(self.shares)

    def admits(self, n_clusters: int) -> bool:
        return self.settings.n_clusters in (None, n_clusters)

    @cached_property
    def chamber(self) -> tuple[Matrix, Floats]:
        basis = self.layout.basis
        if not isinstance(basis, PiecewiseBasis):  # values alone prove nothing between points, so: the box
            return sparse.eye_array(self.layout.size, format="csr"), np.full(self.layout.size, FLOOR)
        constraints = control_points(basis.pieces(self.layout.space))
        return constraints, constraints @ np.full(self.layout.size, FLOOR)


@dataclass(frozen=True, eq=False)
class BareProblem:
    """All that the loop needs where the members assign subjects without any surface or event."""

    members: Members
    settings: Settings
    constant: float = 0.0

    def admits(self, n_clusters: int) -> bool:
        return self.settings.n_clusters in (None, n_clusters)


def make_problem(setup: Setup, layout: Layout, baseline: Baseline | None = None) -> Problem:
    totals, settings = setup.totals, setup.settings
    check_size(layout)
    omega = setup.prior.precision(layout.space, layout.basis)
    layout = replace(layout, least_reach=band.half_bandwidth(omega))
    check_size(layout)

    counts = _channel_counts(totals, layout)
    scales = np.maximum(counts, 0.5)  # a level that never occurs still needs a scale

    def matrices() -> tuple[Exposure, Smoothness, tuple[Floats, Floats]]:
        exposure = Integrals(layout, baseline).exposure(totals.subjects, setup.volume, scales)
        eigenvalues = setup.prior.eigenvalues(layout.space, layout.basis)
        smoothness = make_smoothness(omega, eigenvalues, layout.width, settings.a0, settings.b0)
        return exposure, smoothness, smooth_directions(layout, np.stack([exposure.gram, smoothness.penalty]))

    design, built = setup.workers.both(lambda: setup.source.design(layout), matrices)

    exposure, smoothness, directions = built
    amounts, subjects = exposure.amounts, totals.subjects
    rates = scales / (amounts.sum() * layout.domain.measure)
    constant = (xlogy(subjects.counts, amounts) - xlogy(subjects.counts, exposure.extents)).sum()
    constant += counts @ np.log(rates)
    if baseline is not None:
        constant += baseline.log_sums(setup.source.design(baseline.layout)).sum()
    exposure = replace(exposure, amounts=amounts / amounts.sum())
    is_conditioned = subjects.windows is not None and not setup.volume.is_modelled
    members = ConditionedMembers(exposure, subjects.counts) if is_conditioned else Identical()
    return Problem(setup, layout, design, members, exposure, smoothness, directions, rates, float(constant))


def check_size(layout: Layout) -> None:
    if layout.size > MOST_FUNCTIONS:
        raise InputError(
            f"The basis has {layout.size:,} functions, and the limit is {MOST_FUNCTIONS:,}. "
            "Lower its resolution (basis.knots or basis.points)."
        )
    entries = layout.size * layout.width * layout.n_channels
    if entries > MOST_BAND_ENTRIES:
        raise InputError(
            f"With {layout.size:,} basis functions and {layout.n_channels} mark levels, each cluster would "
            f"need {entries * 8e-6:,.0f} MB, and the limit is {MOST_BAND_ENTRIES * 8e-6:,.0f} MB. Lower the "
            "resolution (basis.knots or basis.points), or use fewer mark levels."
        )


def _channel_counts(totals: EventTotals, layout: Layout) -> Floats:
    if len(totals.mark_values) == 0:
        return np.pad([float(totals.subjects.counts.sum())], (0, layout.n_channels - 1))
    channels, _ = layout.mark.encode(totals.mark_values)
    return np.bincount(channels, totals.mark_counts, layout.n_channels).astype(float)
