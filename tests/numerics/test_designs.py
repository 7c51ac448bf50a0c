"""The compiled kernels against the generic path, and the generic path against the formulas."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from mpppfw_plugins.basis.bspline import BSpline
from mpppfw_plugins.basis.gp import KernelBasis
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline as ScipySpline

from mpppfw.numerics import band
from mpppfw.numerics.cell_design import CellDesign
from mpppfw.numerics.cell_maps import CellMaps, half_bandwidth
from mpppfw.numerics.design import Encoded
from mpppfw.numerics.expected_log import expected_log_square
from mpppfw.numerics.generic_design import GenericDesign
from mpppfw.numerics.sparse_design import SparseDesign
from mpppfw.plugin import Space

SUBJECTS = 7
CHANNELS = np.array([1, 0, 2, 1])  # the last channel has no events
CASES = {
    "1-D": (BSpline(6), [False]),
    "1-D constant": (BSpline(4, degree=0), [False]),
    "1-D quintic": (BSpline(2, degree=5), [False]),
    "1-D wrapping on itself": (BSpline(1), [True]),
    "2-D": (BSpline((3, 5)), [False, False]),
    "2-D, one cell": (BSpline(0), [False, False]),
    "2-D periodic": (BSpline((6, 4)), [True, False]),
    "2-D kernels": (KernelBasis(points=7), [False, True]),
    "3-D": (BSpline((1, 2, 0)), [False, False, False]),
}


def prepare(basis, periodic):
    space, rng = Space(tuple("xyz"[: len(periodic)]), tuple(periodic)), np.random.default_rng(0)
    points = np.r_[rng.random((900, space.dimensions)) ** 2, np.outer([0, 1, 1], np.ones(space.dimensions))]
    owner = rng.integers(0, SUBJECTS - 1, len(points))
    events = Encoded(points, rng.integers(0, 2, len(points)), owner, SUBJECTS, 3)
    width = band.width_for(half_bandwidth(basis.pieces(space)))
    maps = CellMaps(basis.pieces(space), width)
    evaluate = partial(basis.evaluate, space)
    return (
        events,
        evaluate(points).toarray(),
        CellDesign(maps, events),
        GenericDesign(evaluate, maps.size, width, events),
        SparseDesign(evaluate, maps.size, width, events),
        width,
    )


@pytest.mark.parametrize("name", CASES)
def test_all_paths_give_the_sums_of_the_dense_formulas(name):
    events, values, *designs, width = prepare(*CASES[name])
    rng, size = np.random.default_rng(1), values.shape[1]
    thetas, projection = 1e-3 + rng.random((4, size)) ** 3, rng.normal(size=(size, 3))
    weights = rng.random((4, SUBJECTS)) * (rng.random((4, SUBJECTS)) < 0.7)
    roots = rng.normal(size=(4, size, size)) * np.geomspace(1e-3, 1, 4)[:, None, None]
    covariances = roots @ roots.transpose(0, 2, 1)
    bands = np.array([band.from_matrix(covariance, width) for covariance in covariances])
    for design in designs:
        which = np.array([3, 2, 0])
        logs, gradients, curvatures = design.select(CHANNELS, weights).expand(which, thetas[which], True)
        expected_logs = design.expected_logs(CHANNELS, thetas, bands)
        for row, block in enumerate(which):
            chosen = events.channel == CHANNELS[block]
            basis, owners = values[chosen], np.eye(SUBJECTS)[events.owner[chosen]]
            surface, w = basis @ thetas[block], owners @ weights[block]
            ratios = basis / surface[:, None]
            assert_allclose(logs[row], w @ np.log(surface), atol=1e-10)
            assert_allclose(gradients[row], w @ ratios, rtol=1e-9, atol=1e-9)
            assert_allclose(band.to_dense(curvatures[row]), ratios.T * w @ ratios, rtol=1e-8, atol=1e-7)
            variances = np.vecdot(basis @ covariances[block], basis)
            assert_allclose(expected_logs[block], expected_log_square(surface, variances) @ owners, atol=1e-8)
            _, scores = design.subject_sums(int(CHANNELS[block]), thetas[[block]], projection)
            assert_allclose(scores, owners.T @ ratios @ projection, rtol=1e-8, atol=1e-8)
            own = thetas[block] * np.random.default_rng(block).uniform(0.5, 2, (SUBJECTS, thetas.shape[1]))
            own_logs, scores = design.subject_sums(int(CHANNELS[block]), own, projection)
            backwards = np.arange(SUBJECTS)[::-1]
            assert_allclose(
                design.subject_sums(int(CHANNELS[block]), own[::-1], projection, backwards)[1], scores
            )
            surface = np.vecdot(basis, owners @ own)
            assert_allclose(own_logs, np.log(surface) @ owners, atol=1e-9)
            assert_allclose(scores, owners.T @ (basis / surface[:, None]) @ projection, rtol=1e-8, atol=1e-8)


def test_subjects_can_be_summed_a_few_at_a_time(monkeypatch):
    _, values, compiled, dense, *_ = prepare(*CASES["2-D"])
    monkeypatch.setattr("mpppfw.numerics.cell_design._SUMS_AT_ONCE", 3 * values.shape[1])
    arguments = 1, 1 + np.random.default_rng(0).random((SUBJECTS, values.shape[1])), np.eye(values.shape[1])
    for own, expected in zip(compiled.subject_sums(*arguments), dense.subject_sums(*arguments), strict=True):
        assert_allclose(own, expected, atol=1e-9)


def test_threads_change_no_sum(monkeypatch):
    monkeypatch.setattr("mpppfw.numerics.cell_design._EVENTS_FOR_A_THREAD", 10)
    events, values, alone, *_, width = prepare(*CASES["2-D"])
    shared = CellDesign(
        CellMaps(BSpline((3, 5)).pieces(Space(("x", "y"), (False, False))), width), events, threads=3
    )
    thetas = 1 + np.random.default_rng(0).random((SUBJECTS, values.shape[1]))
    for projection in (None, np.eye(values.shape[1])):
        sums = (design.subject_sums(1, thetas, projection) for design in (shared, alone))
        for own, expected in zip(*sums, strict=True):
            assert (own == expected).all()


def test_a_surface_that_is_not_positive_has_no_finite_value():
    _, values, *designs, _ = prepare(*CASES["2-D"])
    theta = np.ones((1, values.shape[1]))
    theta[0, 0] = -1
    for design in designs:
        logs, _, _ = design.select(np.array([0]), np.ones((1, SUBJECTS))).expand(np.array([0]), theta, False)
        assert not np.isfinite(logs[0])


@pytest.mark.parametrize("degree", range(10))
def test_the_splines_are_scipys(degree):
    at, knots = np.linspace(0, 1, 41), np.r_[[0] * degree, np.linspace(0, 1, 8), [1] * degree]
    values = BSpline(6, degree).evaluate(Space(("t",), (False,)), at[:, None])
    assert_allclose(values.toarray(), ScipySpline.design_matrix(at, knots, degree).toarray(), atol=1e-13)


def test_kernels_run_where_no_cache_folder_is_writable(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    (tmp_path / "twice.py").write_text(
        "from mpppfw.numerics.jit import kernel\nprint(kernel(lambda x: 2 * x)(21))\n", encoding="utf-8"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    run = subprocess.run(
        [sys.executable, "twice.py"], cwd=tmp_path, env=os.environ | homes, capture_output=True
    )
    assert run.stdout.strip() == b"42", run.stderr
