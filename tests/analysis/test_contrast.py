"""Contrasts, against posterior draws."""

import numpy as np
import pytest

import mpppfw
from mpppfw.analysis.contrast import ratio_interval, total_moments


def test_the_interval_holds_its_share_of_drawn_ratios(case):
    model, points = case.model, case.points[:8]
    ratio, low, high = model.contrast(0, 1, points, level=0.8)
    means, draws = model.intensity(points), model.sample_intensity(points, 4000)
    drawn = draws[:, 0] / draws[:, 1]
    np.testing.assert_allclose(ratio, means[0] / means[1])
    np.testing.assert_allclose((drawn < low).mean(axis=0), 0.1, atol=0.025)
    np.testing.assert_allclose((drawn > high).mean(axis=0), 0.1, atol=0.025)


@pytest.mark.parametrize("scale", [1e-20, 1.0, 1e20])
@pytest.mark.parametrize("means", [(0.0, 0.0), (0.5, 30.0), (30.0, 0.5), (200.0, 100.0)])
def test_the_quantiles_hold_near_zero_and_at_any_scale(means, scale):
    x, y = np.random.default_rng(0).normal(means, 1, (100_000, 2)).T
    first, second = (np.array([means[0] * scale]), np.array([scale**2])), (np.array([means[1]]), np.ones(1))
    low, high = ratio_interval(first, second, 0.95)
    drawn = (x * scale / y) ** 2
    np.testing.assert_allclose([(drawn < low).mean(), (drawn > high).mean()], 0.025, atol=0.002)


def test_a_total_has_the_moments_of_the_sum_over_marks():
    mean, variance = np.array([[3.0], [1.0], [0.2]]), np.array([[0.2], [0.5], [0.1]])
    sums = (np.random.default_rng(0).normal(mean, np.sqrt(variance), (3, 200_000)) ** 2).sum(axis=0)
    root, spread = total_moments(mean, variance)
    assert root**2 + spread == pytest.approx(sums.mean(), rel=0.01)
    assert 2 * spread * (2 * root**2 + spread) == pytest.approx(sums.var(), rel=0.02)


def test_swapping_inverts_it_and_a_cluster_equals_itself(plain):
    points = [[15, 50], [25, 60], [99, 99]]
    ratio, low, high = plain.model.contrast(0, 1, points)
    np.testing.assert_allclose(plain.model.contrast(1, 0, points), [1 / ratio, 1 / high, 1 / low], rtol=1e-5)
    assert np.isnan(low[:, 2]).all()
    assert (np.array(plain.model.contrast(1, 1, points[:2])) == 1).all()


@pytest.mark.parametrize(("a", "level", "word"), [(2, 0.9, "0 to 1"), (-1, 0.9, "0 to 1"), (0, 95, "level")])
def test_mistakes_are_named(plain, a, level, word):
    with pytest.raises(mpppfw.InputError, match=word):
        plain.model.contrast(a, 1, plain.points, level)
