"""The plugins inside the engine: every combination, and periodic axes."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from mpppfw import PointProcessMixture, read_events
from mpppfw.simulation.scores import adjusted_rand_index

BASES = {"bspline": {"name": "bspline", "knots": 1}, "gp": {"name": "gp", "points": 5}}
MARKS = {
    "categorical": "categorical",
    "none": "none",
    "binned": {"name": "binned", "bins": 2},
    "continuous": "continuous",
}
TRUTH = np.repeat([0, 1], [5, 3])


def two_groups(x, **keys):
    """`x` maps each event's true cluster, and a generator, to its place."""
    rng, owner = np.random.default_rng(0), np.repeat(np.arange(len(TRUTH)), 60)
    table = {"subject": owner, "x": x(TRUTH[owner], rng), "mark": rng.integers(0, 3, len(owner))}
    return read_events(pd.DataFrame(table), **keys)


@pytest.fixture(scope="module")
def events():
    return two_groups(lambda cluster, rng: np.abs(cluster - rng.beta(2, 6, len(cluster))), domain=[[0, 1]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("basis", "prior", "mark"), list(product(BASES, ["pspline", "gp"], MARKS)))
def test_every_combination_finds_the_groups(events, basis, prior, mark):
    elbos = {}
    for optimizer in ("newton", "lbfgsb", "cvxpy"):
        model = PointProcessMixture(
            basis=BASES[basis], prior=prior, mark=MARKS[mark], optimizer=optimizer
        ).fit(events)
        assert model.converged_
        assert model.labels_.tolist() == TRUTH.tolist()
        elbos[optimizer] = model.elbo_
    assert elbos["lbfgsb"] == pytest.approx(elbos["newton"], abs=0.05)
    # cvxpy also allows negative coefficients, which gains some nats where a surface falls to zero.
    assert -0.05 < elbos["cvxpy"] - elbos["newton"] < 12


@pytest.mark.parametrize("basis", BASES)
def test_the_optimizers_agree_where_no_surface_comes_near_zero(basis):
    events = two_groups(
        lambda cluster, rng: np.abs(cluster - rng.random(len(cluster)) ** 1.6), domain=[[0, 1]]
    )
    newton, *others = (
        PointProcessMixture(basis=BASES[basis], optimizer=optimizer).fit(events, start=TRUTH).elbo_
        for optimizer in ("newton", "lbfgsb", "cvxpy")
    )
    assert others == pytest.approx([newton] * 2, abs=0.02)


@pytest.mark.parametrize("prior", ["pspline", "gp"])
@pytest.mark.parametrize(
    "basis", [{"name": "bspline", "knots": 7}, {"name": "gp", "points": 8}], ids=["bspline", "gp"]
)
def test_a_periodic_axis_has_no_seam(basis, prior):
    """Turning the clock by whole cells turns the fit with it."""
    hours, curves = np.arange(0, 24.1, 0.5), []
    for turn in (0, 9):
        events = two_groups(
            lambda cluster, rng, turn=turn: (rng.normal(12 * cluster, 2.5) + turn) % 24,
            domain=[[0, 24]],
            periodic="x",
        )
        model = PointProcessMixture(basis=basis, prior=prior, mark="none").fit(events)
        assert adjusted_rand_index(TRUTH, model.labels_) == 1
        curves.append(model.intensity(((hours + turn) % 24)[:, None])[:, 0])
    assert hours[curves[0][0].argmax()] % 24 in (23.5, 0, 0.5)
    np.testing.assert_allclose(curves[0], curves[1], atol=0.02 * curves[0].max())


def test_the_gp_basis_gives_one_fit_on_the_compiled_and_the_generic_path(events):
    compiled, generic = (
        PointProcessMixture(basis={"name": "gp", "points": 7, "compiled": flag}, mark="continuous").fit(
            events, start=TRUTH
        )
        for flag in (True, False)
    )
    assert compiled.elbo_ == pytest.approx(generic.elbo_, abs=0.01)
