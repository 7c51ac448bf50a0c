"""One cluster's factors of the variational posterior."""

from dataclasses import dataclass, field

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.model.members.clouds import Cloud, Membership


@dataclass(frozen=True, eq=False)
class Surface:
    """q(θ)q(τ²) of one block: one cluster's surface for one channel."""

    mean: Floats
    smoothing: float  # η = E τ⁻²
    settled: bool = False  # whether η has stopped moving
    precision: Floats = field(default_factory=lambda: np.empty(0))  # the band of Σ⁻¹
    elbo_term: float = np.nan


@dataclass(frozen=True, eq=False)
class Component:
    surfaces: tuple[Surface, ...]  # one for each channel
    fitted_to: Floats  # (subjects,) the weights that their events had in the surfaces
    log_likelihoods: Floats  # (subjects,) the paper's Like
    cloud: tuple[Cloud, Membership] | None = None  # where members vary; None starts it afresh

    @property
    def settled(self) -> bool:
        return all(surface.settled for surface in self.surfaces)

    @property
    def elbo_term(self) -> float:
        return sum(surface.elbo_term for surface in self.surfaces)
