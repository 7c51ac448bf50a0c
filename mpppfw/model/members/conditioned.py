"""Identical members whose numbers of events are given, each within a window of its own.

Given its count n, a subject's likelihood is ∏λ/(∫λ)ⁿ. That is the Poisson likelihood at the best multiple of
its exposure. In a shared window the multiple is the same for all members; here each has its own, and the
loop alternates between the multiples and the surfaces.
"""

from dataclasses import dataclass, field

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.model.component import Component
from mpppfw.model.exposure import Exposure
from mpppfw.model.members.identical import Identical
from mpppfw.model.volume import conditioning
from mpppfw.numerics import band

_SETTLED = 0.02  # nats that new multiples may promise, without the surfaces being fitted again


@dataclass(frozen=True, eq=False)
class _Scaled(Component):
    multiples: Floats = field(kw_only=True)  # (subjects,) counts over expected counts
    is_balanced: bool = field(kw_only=True)  # whether the surfaces were fitted with nearly these

    @property
    def settled(self) -> bool:
        return self.is_balanced and super().settled


@dataclass(frozen=True, eq=False)
class ConditionedMembers(Identical):
    exposure: Exposure
    counts: Ints

    def multiples(self, component: Component) -> Floats | float:
        return component.multiples if isinstance(component, _Scaled) else 1.0

    def block_weights(self, component: Component, responsibilities: Floats) -> tuple[Floats, Floats]:
        """The multiples' mean is held at 1, or the prior would shrink the surfaces while they grow."""
        return responsibilities, self.exposure.levelled(responsibilities, self.multiples(component))

    def completed(self, component: Component, of_exposure: Floats) -> Component:
        surfaces, weights = component.surfaces, component.fitted_to
        covariances, _ = band.invert(np.array([surface.precision for surface in surfaces]))
        means = np.array([surface.mean for surface in surfaces])
        masses = self.exposure.masses(np.arange(len(surfaces)), means, covariances).sum(axis=0)
        multiples = np.divide(self.counts, masses, out=np.ones(len(masses)), where=masses > 0)
        change = np.sqrt(self.exposure.levelled(weights, multiples)) - np.sqrt(of_exposure)
        return _Scaled(
            surfaces,
            weights,
            component.log_likelihoods + conditioning(self.counts, masses),
            multiples=multiples,
            is_balanced=2 * masses @ change**2 < _SETTLED,
        )
