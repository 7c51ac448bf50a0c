"""The stationary kernels of the Gaussian-process basis and prior, on one axis of the unit cube."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Floats

Kernel = Literal["rbf", "matern32", "matern52"]


def correlations(kernel: Kernel, left: Floats, right: Floats, length_scale: float, periodic: bool) -> Floats:
    """k(left, right): (left, right)."""
    distance = np.abs(np.subtract.outer(left, right))
    if periodic:  # along the chord: along the arc, these kernels are not positive definite
        distance = np.abs(np.sin(np.pi * distance)) / np.pi
    r = distance / length_scale
    if kernel == "rbf":
        return np.asarray(np.exp(-(r**2) / 2))
    if kernel == "matern32":
        return np.asarray((1 + 3**0.5 * r) * np.exp(-(3**0.5) * r))
    return np.asarray((1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r))


def check_length_scale(option: str, value: float | Sequence[float]) -> None:
    if not all(0.0005 <= scale <= 10 for scale in np.atleast_1d(value)):
        raise InputError(
            f"{option} is {value}; give numbers from 0.0005 to 10. "
            "It is a fraction of the axis's length, not a distance in the data's units."
        )
