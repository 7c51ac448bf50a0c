"""The fitted model."""

from dataclasses import dataclass

from mpppfw.arrays import Floats
from mpppfw.model.layout import Layout
from mpppfw.model.members.base import Members
from mpppfw.model.surfaces import Surfaces


@dataclass(frozen=True, eq=False)
class Fit:
    """Clusters, largest first."""

    surfaces: Surfaces
    members: Members
    smoothing: Floats  # (clusters, channels) η = E τ⁻²
    log_weights: Floats  # (clusters,) ζ = E log π
    weights: Floats  # (clusters,) E π, scaled to sum to 1
    responsibilities: Floats  # (subjects, clusters)
    elbo_terms: dict[str, float]
    elbo_trace: Floats
    converged: bool
    interrupted: bool
    warnings: tuple[str, ...]
    embedding: Floats  # (subjects, directions)
    members_reason: str  # a sentence on which kind of members was used, and why

    @property
    def layout(self) -> Layout:
        return self.surfaces.layout
