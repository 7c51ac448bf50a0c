"""The clouds' densities, updates and costs, against SciPy and against sampling."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mpppfw.model.members.clouds import Cloud, Shared, memberships, own_positions, update_clouds
from mpppfw.model.members.positions import PartialPositions, Positions
from mpppfw.model.members.spreads import GROUPS, SpreadPrior, Spreads

SPREAD = np.array([[1.0, 0.6, 0.0], [0.6, 0.8, 0.1], [0.0, 0.1, 0.3]])


def measured(n, rng, partial=False):
    """Positions with unequal noise, and the noise's matrices."""
    noise = rng.uniform(0.05, 0.6, n)
    matrices = noise[:, None, None] * np.eye(3)
    if partial:
        matrices = noise[:, None, None] * stats.wishart(8, np.eye(3) / 8).rvs(n, rng)
    points = rng.multivariate_normal([0.5, -0.3, 0.2], SPREAD, n)
    points += (np.linalg.cholesky(matrices) @ rng.normal(size=(n, 3, 1)))[..., 0]
    parts = points, noise, points, np.zeros(n)
    return (PartialPositions(*parts, matrices) if partial else Positions(*parts)), matrices


def cloud(tail, stray_share):
    variances, axes = np.linalg.eigh(SPREAD)
    return Cloud(
        np.array([0.2, 0.1, -0.4]), np.zeros((3, 3)), axes, variances, Shared(SPREAD, tail, stray_share, 5)
    )


@pytest.mark.parametrize("partial", [False, True])
def test_a_point_is_students_t_or_a_stray(partial):
    (positions, noises), one = measured(11, np.random.default_rng(0), partial), cloud(8.0, 0.1)
    regular, stray = np.array(
        [
            (
                0.9 * stats.multivariate_t(one.centre, SPREAD + noise, 8).pdf(point),
                0.1 * stats.multivariate_normal(one.centre, 5 * np.eye(3) + noise).pdf(point),
            )
            for point, noise in zip(positions.points, noises, strict=True)
        ]
    ).T
    found = memberships(positions, [one], expected=False)
    np.testing.assert_allclose(np.exp(found.log_densities[0]), regular + stray, rtol=1e-6)
    np.testing.assert_allclose(found.regular[0], regular / (regular + stray), rtol=1e-6)


def test_the_expected_density_is_a_close_lower_bound():
    rng = np.random.default_rng(1)
    positions, one = measured(20, rng)[0], replace(cloud(16.0, 1e-9), uncertainty=SPREAD / 20)
    drawn = [replace(one, centre=centre) for centre in rng.multivariate_normal(one.centre, SPREAD / 20, 4000)]
    sampled = memberships(positions, drawn, expected=False).log_densities.mean(axis=0)
    gaps = sampled - memberships(positions, [one]).log_densities[0]
    assert 0 < gaps.mean() < 0.02
    assert np.abs(gaps).max() < 0.06


@pytest.mark.parametrize("partial", [False, True])
def test_own_positions_are_the_gaussian_posterior(partial):
    (positions, noises), one = measured(7, np.random.default_rng(2), partial), cloud(200.0, 1e-12)
    covariances = np.linalg.inv(np.linalg.inv(SPREAD) + np.linalg.inv(noises))
    pulls = np.linalg.solve(noises, (positions.points - one.centre)[..., None])
    means, variances = own_positions(positions, [one], np.zeros(7, int))
    np.testing.assert_allclose(means, one.centre + (covariances @ pulls)[..., 0], atol=1e-6)
    np.testing.assert_allclose(variances, np.diagonal(covariances, axis1=1, axis2=2), atol=1e-6)


def test_the_spreads_cost_is_a_divergence_and_a_gap_in_the_log_determinant():
    rng, size, pooling = np.random.default_rng(3), 25.0, 12.0
    spreads, shared = Spreads(SpreadPrior(pooling), SPREAD[None], np.array([size])), np.diag([0.7, 1.2, 0.5])
    (given,) = spreads.given(shared)
    np.testing.assert_allclose(given, (size * SPREAD + pooling * shared) / (size + pooling), rtol=1e-6)
    prior = stats.wishart(pooling, np.linalg.inv(shared) / pooling)
    posterior = stats.wishart(pooling + size, np.linalg.inv(given) / (pooling + size))
    draws = posterior.rvs(1500, rng)
    divergence = -posterior.entropy() - prior.logpdf(draws.T).mean()
    gap = -np.linalg.slogdet(given)[1] - np.linalg.slogdet(draws)[1].mean()
    assert spreads.cost(shared) == pytest.approx(divergence + size * gap / 2, abs=0.35)


@pytest.mark.parametrize("partial", [False, True])
def test_the_updates_reach_the_posterior_that_gibbs_sampling_gives(partial):
    rng, n = np.random.default_rng(4), 150
    positions, noises = measured(n, rng, partial)
    earlier = [None]
    for _ in range(40):
        (fitted,), found, _ = update_clouds(positions, GROUPS, np.ones((1, n)), earlier)
        earlier = [(fitted, replace(found, regular=found.regular[0], pulls=found.pulls[0]))]

    precisions, centre, spread, centres, spreads = np.linalg.inv(noises), np.zeros(3), np.eye(3), [], []
    for _ in range(900):
        covariances = np.linalg.inv(precisions + np.linalg.inv(spread))
        own = covariances @ (
            precisions @ positions.points[..., None] + np.linalg.solve(spread, centre)[:, None]
        )
        own = (own + np.linalg.cholesky(covariances) @ rng.normal(size=(n, 3, 1)))[..., 0]
        centre = rng.multivariate_normal(own.mean(axis=0), spread / n)
        spread = stats.invwishart.rvs(
            n, (own - centre).T @ (own - centre) + 0.1 * np.eye(3), random_state=rng
        )
        centres.append(centre)
        spreads.append(spread)
    deviations = np.std(centres[100:], axis=0)
    assert np.abs((fitted.centre - np.mean(centres[100:], axis=0)) / deviations).max() < 0.4
    np.testing.assert_allclose(np.sqrt(np.diag(fitted.uncertainty)), deviations, rtol=0.15)
    assert (
        np.abs((fitted.spread - np.mean(spreads[100:], axis=0)) / np.std(spreads[100:], axis=0)).max() < 0.8
    )
