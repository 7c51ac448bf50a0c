"""Quantiles of the square of a Gaussian, and of one such square's share in the sum of two."""

from collections.abc import Callable

import numpy as np
from scipy.special import erf, ndtr, ndtri, owens_t

from mpppfw.arrays import Floats

# Standard deviations beyond a quantile, from where the other sign's share is under 1e-9 of its tail.
_FAR = 6.0
_TINY = 1e-300
_MOST_STEPS = 100


def square_quantile(mean: Floats, variance: Floats, probability: float) -> Floats:
    """Of X², where X is Gaussian. It works on |X|, so a huge mean loses nothing."""
    sd, shift = np.sqrt(variance), float(ndtri(probability))
    root = np.abs(mean) + shift * sd
    near = np.abs(mean) < (_FAR + abs(shift)) * sd
    z = np.abs(mean[near]) / sd[near]
    highest = z + 2 * ndtri((1 + probability) / 2)
    root[near] = sd[near] * _solve(_folded_normal, probability, np.maximum(z + shift, 0), highest, z)
    return root**2


def share_quantile(own: tuple[Floats, Floats], rest: tuple[Floats, Floats], probability: float) -> Floats:
    """Of X² / (X² + Y²), for independent Gaussians given by mean and variance.

    In units of their standard deviations, (Y, X) is a round Gaussian, and the share rises with its angle.
    """
    sd_x, sd_y = np.sqrt(np.maximum(own[1], _TINY)), np.sqrt(np.maximum(rest[1], _TINY))
    x, y, shift = np.abs(own[0]) / sd_x, np.abs(rest[0]) / sd_y, float(ndtri(probability))
    radius, centre = np.hypot(x, y), np.arctan2(x, y)
    # Fieller's, for fixed signs.
    angle = centre + np.arcsin(np.clip(shift / np.maximum(radius, _TINY), -1, 1))
    near = np.minimum(x, y) < _FAR + abs(shift)
    start = np.clip(angle[near], 1e-9, np.pi / 2 - 1e-9)
    highest = np.full_like(start, np.pi / 2)
    angle[near] = _solve(_folded_angle, probability, start, highest, radius[near], centre[near])
    return np.asarray(np.sin(np.arctan2(sd_x * np.sin(angle), sd_y * np.cos(angle))) ** 2)


def matching_gaussian(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the Gaussian whose square has these. It stands in for a sum of squares."""
    spread = np.minimum(np.sqrt(variance / 2) / np.maximum(mean, _TINY), 1) ** 2
    kept = np.sqrt(1 - spread)
    return np.sqrt(mean * kept), mean * spread / (1 + kept)


def _bell(x: Floats) -> Floats:
    return np.asarray(np.exp(-(np.minimum(np.abs(x), 37) ** 2) / 2) / np.sqrt(2 * np.pi))


def _folded_normal(at: Floats, z: Floats) -> tuple[Floats, Floats]:
    return ndtr(at - z) - ndtr(-at - z), _bell(at - z) + _bell(at + z)


def _folded_angle(at: Floats, radius: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """The mass of the double wedge between the angles -`at` and `at`, and its derivative."""
    mass, density = np.zeros_like(at), 2 * np.sqrt(2 / np.pi) * _bell(radius)
    for turn in (at - centre, at + centre):
        sine, cosine = np.maximum(np.abs(np.sin(turn)), _TINY), np.cos(turn)
        mass += np.sign(turn) * (0.5 - 2 * owens_t(radius * sine, cosine / sine))
        density += radius * cosine * _bell(radius * sine) * erf(radius * cosine / np.sqrt(2))
    return mass, density


def _solve(
    distribution: Callable[..., tuple[Floats, Floats]],
    probability: float,
    start: Floats,
    highest: Floats,
    *parameters: Floats,
) -> Floats:
    """Newton's method for quantiles between 0 and `highest`. A step that leaves the bracket bisects it."""
    roots, rows = start.copy(), np.arange(len(start))
    at, low, high = start, np.zeros_like(start), highest
    tolerance = max(1e-5 * min(probability, 1 - probability), 1e-15)  # the step that follows squares it
    for _ in range(_MOST_STEPS):
        mass, density = distribution(at, *(values[rows] for values in parameters))
        gap = mass - probability
        low, high = np.where(gap < 0, at, low), np.where(gap < 0, high, at)
        step, moving = at - gap / np.maximum(density, _TINY), np.abs(gap) > tolerance
        roots[rows] = at = np.where(
            (low <= step) & (step <= high), step, np.where(moving, (low + high) / 2, at)
        )
        rows, at, low, high = rows[moving], at[moving], low[moving], high[moving]
        if len(rows) == 0:
            break
    return roots
