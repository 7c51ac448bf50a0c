"""Each subject's own integrals, against dense quadrature over its box."""

import numpy as np
import pytest
import shapely
from scipy import sparse

from experiments.benchmark.bases import RadialBumps
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.geometry.polygon import Polygon
from mpppfw.data.geometry.quadrature import interval_rule, product_rule
from mpppfw.data.subjects import Subjects
from mpppfw.model.baseline import Baseline
from mpppfw.model.layout import Layout
from mpppfw.model.volume import Volume
from mpppfw.model.windows import Integrals
from mpppfw.numerics import band
from mpppfw.plugin.registry import installed

X, Y = Axis("x", 0, 2), Axis("y", 10, 70)
TRIANGLE = Polygon.read(shapely.Polygon([(0, 10), (2, 10), (0, 70)]))
SPLINE = {"name": "bspline", "knots": 2}
CASES = {
    "line": (Domain((X,)), SPLINE, False, 1e-6),
    "cycles": (Domain((Axis("x", 0, 2, periodic=True), Y)), SPLINE, False, 1e-6),
    "sphere": (Domain((X, Y), lonlat=True), SPLINE, False, 1e-6),
    "box": (Domain((X, Y, Axis("z", -1, 1))), {"name": "bspline", "knots": 0, "degree": 2}, False, 1e-6),
    "gp": (Domain((X, Y)), {"name": "gp", "points": 5}, False, 5e-3),
    "bumps": (Domain((X, Y)), RadialBumps(bumps=5), False, 5e-3),
    "polygon": (Domain((X, Y), TRIANGLE), SPLINE, False, 2e-2),
    "baseline": (Domain((X, Y)), SPLINE, True, 5e-3),
}


def layout_on(domain, basis):
    return Layout(domain, installed().create("mark", "none"), installed().create("basis", basis))


def dense_gram(layout, baseline, window):
    domain = layout.domain
    ends = np.where(np.isfinite(window), window, domain.bounds)
    cells = {1: 200, 2: 60, 3: 1}[len(ends)]
    points, weights = product_rule([interval_rule(np.linspace(*pair, cells + 1), 3) for pair in ends])
    weights, unit = weights * domain.contains(points) * domain.density(points), domain.to_unit(points)
    if baseline:
        weights = weights * baseline.at(unit)
    values = sparse.csr_array(layout.evaluate(unit))
    return (values.T @ (values * weights[:, None])).toarray() / domain.measure


@pytest.mark.parametrize("case", CASES)
def test_against_quadrature(case):
    (domain, basis, with_baseline, tolerance), rng, n = CASES[case], np.random.default_rng(0), 4
    layout, pooled = layout_on(domain, basis), layout_on(domain, {"name": "bspline", "knots": 4})
    baseline = Baseline(pooled, rng.uniform(0.5, 2, pooled.size)) if with_baseline else None
    unit = np.stack([rng.uniform(0, 0.3, (n, len(domain.axes))), rng.uniform(0.5, 1, (n, len(domain.axes)))])
    windows = domain.from_unit(unit).transpose(1, 2, 0)
    windows[3] = windows[1]
    if case == "cycles":
        windows[:, 0] += [[-1, -1], [1, 1], [4, 7], [1, 1]]
    if case == "box":
        windows[:, 0] = -np.inf, np.inf
    subjects = Subjects(np.arange(n), rng.uniform(1, 2, n), np.ones(n, int), windows=windows)
    exposure = Integrals(layout, baseline).exposure(subjects, Volume(), np.array([3.0]))
    grams = np.array([dense_gram(layout, baseline, window) for window in windows])
    grams *= subjects.exposure[:, None, None]

    def agree(found, expected):
        np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())

    thetas, weights, blocks = rng.uniform(0.5, 2, (n, layout.size)), rng.random((n, n)), np.zeros(n, int)
    root = rng.normal(size=(layout.size, 3))
    covariances = np.tile(band.from_matrix(root @ root.T, layout.width), (n, 1, 1))
    forms = np.einsum("bj,ijk,bk->bi", thetas, grams, thetas) + np.einsum("jr,ijk,kr->i", root, grams, root)
    agree(exposure.masses(blocks, thetas, covariances), 3 * forms)
    summed = exposure.grams(blocks, weights).times(np.arange(n), thetas)
    agree(summed, 3 * np.einsum("bi,ijk,bk->bj", weights, grams, thetas))
    amounts = exposure.amounts[:, None]
    agree(exposure.products(thetas) * amounts, np.einsum("ijk,ik->ij", grams, thetas))
    agree(exposure.projected(root, slice(1, 4)) * amounts[1:, None], root.T @ grams[1:] @ root)
    agree(band.to_dense(exposure.gram), grams.sum(axis=0) / amounts.sum())
