"""The compiled sums over clouds and those for subjects with windows, against plain matrix algebra."""

import numpy as np
import pytest
from scipy.stats import ortho_group

from mpppfw.model.members.positions import PartialPositions, Positions


@pytest.mark.parametrize(("n", "size"), [(1, 2), (8, 3), (37, 11)])
@pytest.mark.parametrize("has_windows", [False, True])
def test_sums_over_clouds(n, size, has_windows):
    rng = np.random.default_rng(n)
    points, noise, roots = (
        rng.normal(size=(n, size)),
        rng.uniform(0.1, 2, n),
        rng.normal(size=(n, size, size)),
    )
    covariances = noise[:, None, None] * np.eye(size) + has_windows * roots @ roots.mT
    parts = points, noise, points, np.zeros(n)
    positions = PartialPositions(*parts, covariances) if has_windows else Positions(*parts)
    axes = ortho_group.rvs(size, 3, rng)
    variances, centres, uncertainties = rng.random((3, 3, size))
    counted = rng.random((3, n)) * (rng.random((3, n)) < [[1], [0.5], [0]])
    pulled = counted * rng.uniform(0.5, 2, n)

    turned = axes.mT[:, None] @ covariances @ axes[:, None]
    precisions = np.linalg.inv(turned + (variances[:, None] * np.eye(size))[:, None])
    offsets, diagonals = points @ axes - centres[:, None], np.einsum("knii->kni", precisions)
    pulls = np.einsum("knij,knj->kni", precisions, offsets)
    wide, plain = np.linalg.inv(covariances + 0.7 * np.eye(size)), points - centres[:, None]
    scatters, fishers, totals, stiffness = positions.second_moments(axes, variances, centres, counted, pulled)
    pairs = [
        (
            positions.first_moments(axes, variances, pulled),
            np.einsum("kn,knij->kij", pulled, precisions),
            np.einsum("kn,knij,knj->ki", pulled, precisions, points @ axes)[:, None],
        ),
        (
            (scatters, totals),
            np.einsum("kn,kni,knj->kij", pulled, pulls, pulls),
            np.einsum("kn,knij->kij", counted, precisions),
        ),
        (
            positions.distances(axes, variances, centres, uncertainties),
            (offsets * pulls + diagonals * uncertainties[:, None]).sum(axis=2),
            np.linalg.slogdet(precisions)[1],
        ),
        (
            positions.round_distances(centres, 0.7),
            np.einsum("kni,nij,knj->kn", plain, wide, plain),
            np.linalg.slogdet(wide)[1],
        ),
    ]
    if has_windows:
        # Fisher's information of Σ, in typical members: its mean eigenvalue, and a bound on the largest.
        lengths = np.sqrt(variances + positions.typical_noise)
        units = lengths[:, :, None] * lengths[:, None]
        relative = precisions * units[:, None]
        whole = np.einsum("kn,knia,knjb->kijab", counted, relative, relative)
        values = np.linalg.eigvalsh((whole + whole.swapaxes(3, 4)).reshape(3, size**2, -1) / 2)
        worth = values.sum(axis=1) / (size * (size + 1) / 2)
        pairs.append(([fishers], worth[:, None, None] / units**2))
        assert (values[:, -1] <= stiffness + 1e-9).all()
    else:
        pairs.append(([fishers], np.einsum("kn,kni,knj->kij", counted, diagonals, diagonals)))
    for found, *expected in pairs:
        for one, other in zip(found, expected, strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-11)
