import numpy as np
import pytest
from scipy import integrate, stats

from mpppfw.results.squares import matching_gaussian, share_quantile, square_quantile

TAILS = [1e-6, 0.025, 0.5, 0.975, 1 - 1e-6]


@pytest.mark.parametrize("tail", TAILS)
def test_square_quantiles_are_those_of_the_noncentral_chi_square(tail):
    z = np.r_[0, np.geomspace(1e-3, 60, 300)]
    found = square_quantile(-3 * z, np.full(len(z), 9.0), tail)
    np.testing.assert_allclose(found, 9 * stats.ncx2.ppf(tail, 1, z**2), rtol=1e-6)


def test_a_huge_mean_or_no_variance_loses_nothing():
    mean, variance = np.array([1e9, 1e100, 2.0, 0.0]), np.array([1.0, 1.0, 0.0, 0.0])
    high = square_quantile(mean, variance, 0.975)
    np.testing.assert_allclose(np.sqrt(high) - mean, [1.959964, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("tail", [0.001, 0.025, 0.5, 0.975])
def test_share_quantiles_agree_with_quadrature(tail):
    x, y = np.array(np.meshgrid([0, 0.3, 2, 7, 40], [0, 0.02, 0.5, 1.5, 900])).reshape(2, -1)
    shares = share_quantile((x, np.full(25, 1.0)), (y, np.full(25, 0.01)), tail)
    z = np.linspace(-8, 8, 20_001)[:, None]
    reach = np.sqrt(shares / (1 - shares)) * np.abs(y + 0.1 * z)
    given_y = stats.norm.cdf(reach - x) - stats.norm.cdf(-reach - x)
    np.testing.assert_allclose(integrate.trapezoid(given_y * stats.norm.pdf(z), z, axis=0), tail, rtol=1e-4)


def test_the_matching_gaussian_of_one_square_is_its_own():
    mean, variance = np.array([0.0, 0.5, 3.0, 1e6]), np.array([2.0, 1.0, 0.1, 1e-4])
    found = matching_gaussian(mean**2 + variance, 4 * mean**2 * variance + 2 * variance**2)
    np.testing.assert_allclose(found, (mean, variance), rtol=1e-9, atol=1e-6)
