"""Varying members against sampling under the exact Poisson likelihood. Only the traits are taken as given."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import mpppfw

GRID = (np.arange(200) + 0.5) / 200


@pytest.fixture(scope="module")
def case(bumps):
    rng, n = np.random.default_rng(0), 40
    events = bumps(rng, 120 * rng.lognormal(0, 0.25, n), rng.normal(0.5, 0.03, n), 0.12, rng.beta(14, 14, n))
    model = mpppfw.PointProcessMixture(members="varying", n_clusters=1, basis={"name": "bspline", "knots": 5})
    fit = model.fit(events)._result.fit
    traits, functions = fit.members.traits, lambda x: fit.layout.basis.evaluate(fit.layout.space, x[:, None])
    vectors = np.vstack([traits.centre, traits.directions[:, 0]]).T
    on_grid, at_events = functions(GRID) @ vectors, functions(events.points[:, 0]) @ vectors
    mean_rate = events.n_events / n * np.exp(2 * traits.mean_rate)

    def scaled(positions):
        """The weights of the centre and the shape traits in each position's root intensity."""
        weights = np.c_[np.ones(len(positions)), positions[:, :-1]]
        masses = np.vecdot(weights @ (on_grid.T @ on_grid), weights) / len(GRID)
        return weights * np.sqrt(mean_rate * np.exp(2 * positions[:, -1]) / masses)[:, None]

    def log_likelihoods(positions, subject):
        logs = np.log((scaled(positions) @ at_events[events.owner == subject].T) ** 2).sum(axis=1)
        return logs - mean_rate * np.exp(2 * positions[:, -1])

    def of_everyone(positions):
        logs = np.log(np.vecdot(scaled(positions)[events.owner], at_events) ** 2)
        return np.bincount(events.owner, logs) - mean_rate * np.exp(2 * positions[:, -1])

    return SimpleNamespace(
        model=model,
        events=events,
        members=fit.members,
        surfaces=lambda positions: (scaled(positions) @ on_grid.T) ** 2,
        log_likelihoods=log_likelihoods,
        of_everyone=of_everyone,
    )


@pytest.fixture(scope="module")
def chain(case):
    """Metropolis for the positions, within Gibbs for a Gaussian cloud with weak priors."""
    rng, (n, size) = np.random.default_rng(1), case.members.positions.points.shape
    own, centre, spread = np.zeros((n, size)), np.zeros(size), 0.02 * np.eye(size)
    likelihoods, centres, surfaces = case.of_everyone(own), [], []
    for _ in range(1200):
        proposed, precision = own + rng.normal(0, 0.03, own.shape), np.linalg.inv(spread)
        new = case.of_everyone(proposed)
        before, after = (np.vecdot((x - centre) @ precision, x - centre) / 2 for x in (own, proposed))
        accepted = np.log(rng.random(n)) < new - after - likelihoods + before
        own, likelihoods = np.where(accepted[:, None], proposed, own), np.where(accepted, new, likelihoods)
        centre = rng.multivariate_normal(own.mean(axis=0), spread / n)
        spread = stats.invwishart.rvs(
            n, (own - centre).T @ (own - centre) + 0.005 * np.eye(size), random_state=rng
        )
        centres.append(centre)
        surfaces.append(case.surfaces(own)[:, 10::20])
    return SimpleNamespace(centres=np.array(centres[200:]), surfaces=np.array(surfaces[200:]))


def test_the_centre_and_its_uncertainty_are_those_of_mcmc(case, chain):
    (cloud,), deviations = case.members.clouds, chain.centres.std(axis=0)
    assert np.abs((cloud.centre - chain.centres.mean(axis=0)) / deviations).max() < 0.6
    np.testing.assert_allclose(np.sqrt(np.diag(cloud.uncertainty)), deviations, rtol=0.3)


def test_subjects_own_surfaces_are_those_of_mcmc(case, chain):
    sampled = chain.surfaces.mean(axis=0)
    errors = (case.model.subject_intensity(GRID[10::20])[:, 0] - sampled) / chain.surfaces.std(axis=0)
    of_cluster = (case.model.intensity(GRID[10::20])[0, 0] - sampled) / chain.surfaces.std(axis=0)
    assert np.sqrt(np.mean(errors**2)) < 0.5 < 1.5 < np.sqrt(np.mean(of_cluster**2))


def test_a_subjects_score_is_its_likelihood_integrated_over_the_cloud(case):
    (cloud,) = case.members.clouds
    scale = cloud.covariance + 1e-12 * np.eye(len(cloud.centre))
    draws = stats.multivariate_t(cloud.centre, scale, cloud.shared.tail, allow_singular=True).rvs(8000, 2)
    sampled = [logsumexp(case.log_likelihoods(draws, subject)) - np.log(len(draws)) for subject in range(20)]
    errors = case.model.score_samples(case.events)[:20] - sampled
    assert np.abs(errors).mean() < 0.5
