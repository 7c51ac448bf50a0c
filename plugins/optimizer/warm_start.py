"""A step in the chamber from the constraints that bound the last step. Few of them change."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mpppfw.plugin import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_GUESSES = 16  # more cost as much as the solver does
_TIGHT = 1e-5  # a constraint with less slack is taken to bind; surfaces are about 1 high
_MISSED = 1e-8  # a constraint missed by less is met by lifting the surface
_STIFFNESS = 1e4  # of the penalty on a binding constraint, relative to the curvature


def step_from_binding(
    gradient: Floats, curvature: Floats, rows: "csr_array[Any]", slack: Floats
) -> Floats | None:
    """The d that maximises gᵀd − dᵀAd/2 subject to rows·d ≥ −slack, or None if no guess proves right.

    Each round solves for a guess at which constraints bind, and its multipliers give the next guess. Where
    a surface lies on its floor, more constraints bind than there are coefficients, so they are imposed by
    an augmented Lagrangian. An answer is returned only if it meets the Karush-Kuhn-Tucker conditions.
    """
    from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

    binding, multipliers = slack < _TIGHT, np.zeros(len(slack))
    if not binding.any():
        return None
    stiffness, columns = _STIFFNESS * curvature.diagonal().mean(), rows.T.tocsr()
    entries, factor = columns.data.copy(), None
    for _ in range(_MOST_GUESSES):
        columns.data[:] = entries * binding[columns.indices]
        if factor is None:
            try:
                stiffened = _band(curvature + stiffness * (columns @ rows).toarray())
                factor = cholesky_banded(stiffened, lower=True, check_finite=False)
            except LinAlgError:
                return None
        pull = gradient + columns @ (multipliers - stiffness * slack)
        step = cho_solve_banded((factor, True), pull, check_finite=False)
        after = slack + rows @ step
        forces = multipliers - stiffness * after
        if (
            after.min() > -_MISSED
            and after[binding].max(initial=0) < _MISSED
            and forces[binding].min(initial=0) > -1e-3
        ):
            return np.asarray(step)
        multipliers = np.maximum(forces, 0) * binding
        if (binding != (forces > 0)).any():
            binding, factor = forces > 0, None
    return None


def _band(matrix: Floats) -> Floats:
    """LAPACK's lower band form of a symmetric matrix."""
    size = len(matrix)
    width = int((np.arange(size) - (matrix != 0).argmax(axis=1)).max()) + 1
    padded = np.zeros(size * (size + 1))
    padded[: size * size] = matrix.ravel()
    return padded.reshape(size, size + 1)[:, :width].T  # what wraps into the next row is never read
