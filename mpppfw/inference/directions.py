"""The smoothest directions in the space of coefficients, along which the sketch compares subjects."""

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.model.layout import Layout
from mpppfw.numerics import band

_DIRECTIONS = 100  # for each channel, unless there are many
_ALL_DIRECTIONS = 600
_LEAST_DIRECTIONS = 12


def smooth_directions(layout: Layout, quadratic_terms: Floats) -> tuple[Floats, Floats]:
    """Smooth coefficient vectors W with WᵀMW = I and WᵀΩW diagonal, and that diagonal."""
    wanted = int(np.clip(_ALL_DIRECTIONS // layout.n_channels, _LEAST_DIRECTIONS, _DIRECTIONS))
    cosines = layout.cosines(wanted)
    gram, penalty = band.multiply(quadratic_terms, cosines) @ cosines.T
    # M is singular where functions lie outside a polygon, so whiten by a matrix that never is.
    scale = np.trace(gram) / max(np.trace(penalty), 1e-12)
    both = gram + scale * penalty + 1e-9 * np.trace(gram) * np.eye(len(gram))
    inverse_root = np.linalg.inv(np.linalg.cholesky(both))  # NumPy's LAPACK calls release the GIL
    seen, vectors = np.linalg.eigh(inverse_root @ gram @ inverse_root.T)
    kept = seen > 1e-4
    whitening = inverse_root.T @ vectors[:, kept] / np.sqrt(seen[kept])
    return cosines.T @ whitening, np.maximum(np.vecdot(whitening.T, whitening.T @ penalty), 0)
