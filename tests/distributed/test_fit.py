"""Whole fits on the cluster give what the local backend gives."""

from dataclasses import dataclass

import numpy as np
import pytest

from mpppfw import MpppfwWarning, PointProcessMixture
from mpppfw.plugin import Basis

SMALL = {"name": "bspline", "knots": 3}


def on(address, **options):
    return PointProcessMixture(backend={"name": "dask", "address": address}, **options)


def assert_same(remote, local, tolerance=1e-4):
    np.testing.assert_array_equal(remote.labels_, local.labels_)
    np.testing.assert_allclose(remote.responsibilities_, local.responsibilities_, atol=tolerance)
    assert remote.elbo_ == pytest.approx(local.elbo_, abs=tolerance)


@pytest.fixture(scope="module")
def undisturbed(address, events):
    return on(address).fit(events)


def test_the_default_search(undisturbed, events):
    assert undisturbed.n_clusters_ == 4
    assert_same(undisturbed, PointProcessMixture().fit(events))


def test_a_per_block_optimizer(address, events):
    options = {"basis": {"name": "bspline", "knots": 0}, "optimizer": {"name": "lbfgsb", "tolerance": 0.1}}
    fits = [
        m.fit(events, start=events.truth) for m in (on(address, **options), PointProcessMixture(**options))
    ]
    assert_same(*fits, tolerance=0.05)  # L-BFGS-B magnifies the rounding of the sums


def test_the_shared_baseline(address, events):
    options = {"basis": SMALL, "shared_baseline": True, "baseline_knots": 8}
    fits = [
        m.fit(events, start=events.truth) for m in (on(address, **options), PointProcessMixture(**options))
    ]
    assert_same(*fits)


def test_a_basis_that_was_never_packaged(address, events):
    @dataclass(frozen=True)
    class Tents(Basis):
        def centres(self, space):
            return [np.linspace(0, 1, 4)] * 2

        def evaluate(self, space, points):
            x, y = np.maximum(0, 1 - np.abs(3 * points.T[:, :, None] - np.arange(4)))
            return (x[:, :, None] * y[:, None, :]).reshape(len(points), -1)

    models = on(address, basis=Tents()), PointProcessMixture(basis=Tents())
    assert_same(*(model.fit(events, start=events.truth) for model in models))


def test_a_worker_killed_in_mid_fit_changes_nothing(address, events, undisturbed, kill_a_worker):
    kill_a_worker(at_trip=7)
    model = on(address).fit(events)
    np.testing.assert_array_equal(model.responsibilities_, undisturbed.responsibilities_)
    np.testing.assert_array_equal(model.elbo_trace_, undisturbed.elbo_trace_)


def test_an_interrupt_keeps_the_best_state_and_leaves_the_cluster_clean(address, client, events, wait_until):
    def progress(now):
        if now.iteration >= 2:
            raise KeyboardInterrupt

    with pytest.warns(MpppfwWarning, match="interrupted"):
        model = on(address, basis=SMALL).fit(events, progress=progress)
    assert model.interrupted_
    wait_until(lambda: not client.who_has())
    assert len(client.nthreads()) == 2
