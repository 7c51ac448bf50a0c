"""The P-spline penalty: squared differences between neighbouring coefficients."""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Basis, Floats, Matrix, Prior, Space


@dataclass(frozen=True)
class PSpline(Prior):
    """Penalises differences of neighbouring coefficients along each axis."""

    order: int = 1  # 1 shrinks towards a constant, 2 towards a plane

    def __post_init__(self) -> None:
        if self.order not in (1, 2):
            raise InputError(f"prior.order is {self.order}; give 1 or 2.")

    def precision(self, space: Space, basis: Basis) -> Matrix:
        from scipy import sparse

        penalties = self._axis_penalties(space, basis)
        sizes = [len(penalty) for penalty in penalties]
        index = np.arange(prod(sizes))
        rows, columns, values = [], [], []
        for axis, penalty in enumerate(penalties):
            lines = index.reshape(prod(sizes[:axis]), sizes[axis], -1)
            i, j = np.nonzero(penalty)
            rows.append(lines[:, i].ravel())
            columns.append(lines[:, j].ravel())
            values.append(np.broadcast_to(penalty[i, j][:, None], lines[:, i].shape).ravel())
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array(entries, shape=(len(index), len(index)))

    def eigenvalues(self, space: Space, basis: Basis) -> Floats:
        """Those of a Kronecker sum are all sums of one from each term."""
        spectra = [np.linalg.eigvalsh(penalty) for penalty in self._axis_penalties(space, basis)]
        return np.asarray(reduce(np.add.outer, spectra), dtype=float).ravel()

    def _axis_penalties(self, space: Space, basis: Basis) -> list[Floats]:
        penalties: list[Floats] = []
        for centres, periodic in zip(basis.centres(space), space.periodic, strict=True):
            differences = np.eye(len(centres))
            for _ in range(self.order):
                wrapped = np.roll(differences, -1, axis=0) - differences
                differences = wrapped if periodic else wrapped[:-1]
            penalties.append(differences.T @ differences)
        return penalties
