import mpmath
import numpy as np
import pytest

from mpppfw.numerics.expected_log import expected_log_square


def by_series(mean, variance):
    """The paper's form, through a hypergeometric function."""
    with mpmath.workdps(30):
        z = mpmath.mpf(mean) ** 2 / (2 * mpmath.mpf(variance))
        return float(2 * z * mpmath.hyp2f2(1, 1, 1.5, 2, -z) + mpmath.log(variance / 2) - mpmath.euler)


@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e6])
def test_it_matches_mpmath_over_the_whole_range(scale):
    means = scale * np.r_[0, np.geomspace(1e-6, 1e6, 60), np.linspace(-12, 12, 49)]
    expected = [by_series(mean, scale**2) for mean in means]
    found = expected_log_square(means, np.full(len(means), scale**2))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("mean", "variance"), [(0.0, 1.0), (0.7, 0.4), (3.0, 0.5)])
def test_it_is_the_expectation(mean, variance):
    def integrand(x):
        return mpmath.log(x**2) * mpmath.npdf(x, mean, variance**0.5)

    expected = float(mpmath.quad(integrand, [-20, 0, 3, 20]))
    assert expected_log_square(np.array(mean), np.array(variance)) == pytest.approx(expected, abs=1e-8)


def test_without_variance_it_is_the_logarithm():
    assert expected_log_square(np.array(3.0), np.array(0.0)) == pytest.approx(np.log(9), abs=1e-8)
