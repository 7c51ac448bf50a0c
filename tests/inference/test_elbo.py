"""The ELBO against Monte Carlo, and the conjugate updates against the ELBO."""

from dataclasses import replace

import numpy as np
import pytest
from mpppfw_plugins.basis.bspline import BSpline
from scipy import stats
from scipy.special import betaln, digamma, entr, gammaln

import mpppfw
from mpppfw.inference.laplace import flat_component
from mpppfw.inference.loop import finish_iteration, iterate
from mpppfw.inference.state import Draft
from mpppfw.inference.sticks import update_sticks
from mpppfw.numerics import band

A0, B0, ALPHA, LENGTH, DRAWS = 2.0, 0.5, 1.7, 10.0, 200_000


@pytest.fixture(scope="module")
def tiny():
    rng = np.random.default_rng(3)
    subject = rng.integers(0, 5, 30)
    table = {"subject": subject, "t": LENGTH * rng.beta(1 + subject, 2), "mark": rng.integers(0, 2, 30)}
    return mpppfw.read_events(table | {"exposure": 0.5 + subject}, domain=[[0, LENGTH]])


def first_state(problem, rng, clusters):
    draft = Draft(
        (flat_component(problem),) * clusters, rng.dirichlet(np.ones(clusters), problem.n_subjects).T
    )
    return iterate(problem, [draft])[0]


def log_prior_of_surface(theta, tau2, omega, rng):
    """The density as docs/model.md defines it, normalised by sampling."""
    eigenvalues, vectors = np.linalg.eigh(omega)
    ridge, free = 1 / (4 * len(omega)), eigenvalues < 1e-9
    rough, level = theta @ vectors[:, ~free], theta @ vectors[:, free]
    variances = stats.invgamma(A0, scale=B0).rvs((DRAWS, 1), random_state=rng) / eigenvalues[~free]
    normaliser = np.exp(-ridge * (variances * rng.normal(size=variances.shape) ** 2).sum(axis=1) / 2).mean()
    return (
        stats.invgamma(A0, scale=B0).logpdf(tau2)
        + stats.norm(0, np.sqrt(tau2[:, None] / eigenvalues[~free])).logpdf(rough).sum(axis=1)
        + stats.norm(0, ridge**-0.5).logpdf(level).sum(axis=1)
        - ridge * (rough**2).sum(axis=1) / 2
        - np.log(normaliser)
    )


@pytest.mark.parametrize(("order", "truncation"), [(1, 2), (2, 50)])
def test_each_term_matches_monte_carlo_in_the_users_units(tiny, problem_for, rng, order, truncation):
    prior = {"name": "pspline", "order": order}
    problem = problem_for(tiny, BSpline(1), prior, a0=A0, b0=B0, concentration=ALPHA, max_clusters=truncation)
    state = first_state(problem, rng, 2)
    nu, sizes, omega = (
        state.responsibilities,
        state.fitted_to.sum(axis=1),
        band.to_dense(problem.smoothness.penalty),
    )
    grid = problem.layout.evaluate((np.arange(2000)[:, None] + 0.5) / 2000).toarray()
    gram, at_events = grid.T @ grid * LENGTH / 2000, problem.layout.evaluate(tiny.points / LENGTH).toarray()

    likelihood, surfaces = np.zeros((2, DRAWS))
    for k, m in np.ndindex(2, 2):
        surface, own = state.components[k].surfaces[m], tiny.marks.codes == m
        q_theta = stats.multivariate_normal(surface.mean, np.linalg.inv(band.to_dense(surface.precision)))
        roughness = np.vdot(omega, q_theta.cov) + surface.mean @ omega @ surface.mean
        q_tau2 = stats.invgamma(A0 + (5 - order) / 2, scale=B0 + roughness / 2)
        theta, tau2 = q_theta.rvs(DRAWS, random_state=rng), q_tau2.rvs(DRAWS, random_state=rng)
        rate = own.sum() / (tiny.exposure.sum() * LENGTH)
        intensities = tiny.exposure[tiny.owner[own]] * rate * (theta @ at_events[own].T) ** 2
        likelihood += np.log(intensities) @ nu[k, tiny.owner[own]]
        likelihood -= (nu[k] @ tiny.exposure) * rate * np.vecdot(theta @ gram, theta)
        surfaces += (
            log_prior_of_surface(theta, tau2, omega, rng) - q_theta.logpdf(theta) - q_tau2.logpdf(tau2)
        )

    sticks, phi = np.zeros(DRAWS), np.ones((2, DRAWS))
    for k in range(min(2, truncation - 1)):
        q_phi = stats.beta(1 + sizes[k], ALPHA + sizes[k + 1 :].sum())
        phi[k] = q_phi.rvs(DRAWS, random_state=rng)
        sticks += stats.beta(1, ALPHA).logpdf(phi[k]) - q_phi.logpdf(phi[k])
    assignments = nu.sum(axis=1) @ np.log([phi[0], (1 - phi[0]) * phi[1]]) + entr(nu).sum()

    drawn = {"likelihood": likelihood, "assignments": assignments, "sticks": sticks, "surfaces": surfaces}
    for name, draws in drawn.items():
        assert state.elbo_terms[name] == pytest.approx(draws.mean(), abs=4 * stats.sem(draws) + 1e-3), name
    assert state.elbo == pytest.approx(sum(state.elbo_terms[name] for name in drawn))


def test_sticks_and_assignments_never_lower_the_elbo(tiny, problem_for, rng):
    problem = problem_for(tiny, BSpline(1), concentration=ALPHA)
    state = first_state(problem, rng, 4)
    for _ in range(20):
        state = finish_iteration(problem, state.tidied(), state.trace)
    assert np.diff(state.trace).min() > -1e-10
    assert state.trace[-1] > state.trace[0] + 0.01


def test_no_other_responsibilities_do_better(tiny, problem_for, rng):
    state = first_state(problem_for(tiny, BSpline(1)), rng, 3)

    def bound(nu):
        return np.vdot(nu, state.scores) + entr(nu).sum()

    others = 0.99 * state.responsibilities + 0.01 * rng.dirichlet(np.ones(3), (100, 5)).transpose(0, 2, 1)
    assert max(map(bound, others)) < bound(state.responsibilities)


def test_no_other_sticks_do_better(rng):
    sizes = np.array([9.0, 4.5, 0.5])

    def bound(taken, left):
        log_taken, log_left = digamma(taken) - digamma(taken + left), digamma(left) - digamma(taken + left)
        labels = sizes @ (log_taken + np.cumsum(log_left) - log_left)
        return labels + (stats.beta(taken, left).entropy() - betaln(1, ALPHA) + (ALPHA - 1) * log_left).sum()

    sticks, best = update_sticks(sizes, ALPHA, 50), np.array([1 + sizes, ALPHA + np.array([5, 0.5, 0])])
    assert sizes @ sticks.log_weights + sticks.elbo_term == pytest.approx(bound(*best))
    assert max(bound(*best * rng.uniform(0.9, 1.1, best.shape)) for _ in range(50)) < bound(*best)


def test_no_other_factor_for_tau_does_better(tiny, problem_for, rng):
    smoothness, roughness, rank = problem_for(tiny, BSpline(1), a0=A0, b0=B0).smoothness, np.array(1.3), 4

    def bound(shape, rate):
        log_tau2, precision = np.log(rate) - digamma(shape), shape / rate
        joint = -(rank / 2 + A0 + 1) * log_tau2 - (B0 + roughness / 2) * precision
        return joint + stats.invgamma(shape, scale=rate).entropy()

    best = np.array([smoothness.shape, smoothness.variance_rate(roughness)])
    term = replace(smoothness, constant=gammaln(smoothness.shape)).elbo_term(roughness, 0, 0)
    assert term == pytest.approx(bound(*best))
    assert max(bound(*best * rng.uniform(0.9, 1.1, 2)) for _ in range(50)) < bound(*best)
