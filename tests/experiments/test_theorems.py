import numpy as np
from hydra import compose, initialize_config_module
from scipy.optimize import approx_fprime

from experiments.theorems.__main__ import main
from experiments.theorems.block import FLOOR, TRUTH, Block
from experiments.theorems.studies import GRID, distances_to_limit, random_starts

BLOCK = Block(knots=2)


def test_derivatives_match_finite_differences():
    criterion, theta = BLOCK.empirical(100, seed=0), np.random.default_rng(0).uniform(0.5, 1.5, 36)
    gradient = approx_fprime(theta, lambda at: criterion.value_and_gradient(at)[0])
    hessian = approx_fprime(theta, lambda at: criterion.value_and_gradient(at)[1])
    np.testing.assert_allclose(criterion.value_and_gradient(theta)[1], gradient, atol=1e-4)
    np.testing.assert_allclose(criterion.hessian(theta), hessian, atol=1e-4)


def test_the_limit_is_interior_and_near_the_true_root():
    block = Block(knots=6)
    limit, root = block.population().constrained_mode(), np.sqrt(TRUTH.intensity(GRID)[0, 0])
    assert limit.min() > 10 * FLOOR
    assert np.linalg.norm(block.design(GRID) @ limit - root) < 0.02 * np.linalg.norm(root)


def test_the_constrained_mode_approaches_its_limit():
    few, many = distances_to_limit(BLOCK, [300, 30_000], [0])["Surface Bθ"][:, 0]
    assert many < few / 4


def test_unconstrained_starts_end_at_lower_modes_with_nodal_lines():
    starts = random_starts(BLOCK, 300, count=4, seed=0)
    assert starts.constrained.min() > 0
    assert starts.constrained_spread < 1e-6
    assert starts.changes_sign.any()
    assert (starts.shortfalls[starts.changes_sign] > 1).all()

    criterion = BLOCK.empirical(300, seed=0)
    mode = criterion.unconstrained_mode(np.random.default_rng(0).normal(size=36))
    assert np.abs(criterion.value_and_gradient(mode)[1]).max() < 1e-2


def test_the_command_writes_tables_and_a_figure(tmp_path):
    small = ["convergence.exposures=[100,400]", "sign_changes.exposures=[100]", "sign_changes.starts=2"]
    with initialize_config_module("experiments.theorems.conf", version_base="1.3"):
        main(compose("config", [f"out='{tmp_path}'", "knots=1", "convergence.data_sets=1", *small]))
    assert " of 2 |" in (tmp_path / "results.md").read_text(encoding="utf-8")
    assert (tmp_path / "theorems.png").stat().st_size > 10_000
