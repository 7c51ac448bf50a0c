"""The Gaussian-process prior: coefficients are a stationary field at their centres, about a free level."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Basis, Floats, Prior, Space

from ..kernels import Kernel, check_length_scale, correlations

_MOST_FUNCTIONS = 3000  # Ω is dense
_VARIANCE = 10.0  # the default b₀ then expects a surface to stray from its level by about 0.2


@dataclass(frozen=True)
class GaussianProcess(Prior):
    """A Gaussian process over the coefficients, about a free level."""

    kernel: Kernel = "matern32"  # from rough to smooth: matern32, matern52, rbf
    length_scale: float | Sequence[float] = 0.15  # a fraction of the axis; one or one per axis
    nugget: float = 0.05  # each coefficient's own variance, relative to the field's

    def __post_init__(self) -> None:
        check_length_scale("prior.length_scale", self.length_scale)
        if not 1e-5 <= self.nugget <= 100:
            raise InputError(f"prior.nugget is {self.nugget}; give a number from 0.00001 to 100.")

    def precision(self, space: Space, basis: Basis) -> Floats:
        centres = basis.centres(space)
        if (size := prod(map(len, centres))) > _MOST_FUNCTIONS:
            raise InputError(
                f"prior=gp takes at most {_MOST_FUNCTIONS:,} basis functions, and this basis has {size:,}. "
                "Use a coarser basis, or prior=pspline."
            )
        scales: tuple[float, ...] = space.per_axis(self.length_scale, "prior.length_scale")
        spectra = [
            np.linalg.eigh(correlations(self.kernel, at, at, scale, periodic))
            for at, scale, periodic in zip(centres, scales, space.periodic, strict=True)
        ]
        # K is a Kronecker product, and so are its eigenvalues and eigenvectors.
        variances = reduce(np.kron, [spectrum.eigenvalues for spectrum in spectra]) + self.nugget
        vectors = reduce(np.kron, [spectrum.eigenvectors for spectrum in spectra])
        root = vectors / np.sqrt(_VARIANCE * variances)
        inverse = root @ root.T
        # Integrating out a flat prior on the level leaves the constants in the null space.
        pull = inverse.sum(axis=1)
        return np.asarray(inverse - np.outer(pull, pull) / pull.sum())
