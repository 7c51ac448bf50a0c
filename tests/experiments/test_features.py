import numpy as np
import pytest
from scipy import stats

from experiments.baselines import Baseline
from experiments.benchmark.peers import bayesian_mixture
from experiments.features import cell_centres, cell_counts, rates
from mpppfw.simulation import SETTINGS, simulate
from mpppfw.simulation.scores import adjusted_rand_index


@pytest.fixture(scope="module")
def events():
    return simulate(SETTINGS["demo"].scaled(subjects=0.5, exposure=3))


def test_counts_equal_a_histogram(events):
    rows = (events.owner == 3) & (events.marks.codes == 1)
    expected = np.histogram2d(*events.points[rows].T, bins=7, range=[[0, 1], [0, 1]])[0]
    np.testing.assert_array_equal(cell_counts(events, 7)[3, 1], expected)


def test_smoothing_equals_a_sum_of_kernels_over_the_events(events):
    x, y = events.points[(events.owner == 3) & (events.marks.codes == 1)].T
    kernel = stats.norm(cell_centres(5)[:, None], 0.1)
    inside = kernel.cdf(1) - kernel.cdf(0)
    expected = (kernel.pdf(x) / inside) @ (kernel.pdf(y) / inside).T / events.exposure[3]
    np.testing.assert_allclose(rates(events, 5, 0.1)[3].reshape(2, 5, 5)[1], expected, rtol=0.06)


@pytest.mark.parametrize(
    "cluster",
    [
        Baseline(cells=5).cluster,
        Baseline(bandwidth=0.1, root=True).cluster,
        Baseline(bandwidth=0.1, covariance="diag", ridge=0.1).cluster,
        bayesian_mixture,
    ],
)
def test_baselines_solve_an_easy_setting(events, cluster):
    assert adjusted_rand_index(events.truth, cluster(events, 4, 0)) == 1
