"""The studies of experiments/continuous_marks, on small data."""

import numpy as np
import pytest

from experiments.continuous_marks import earthquakes, simulated
from mpppfw import PointProcessMixture
from mpppfw.simulation.scores import adjusted_rand_index


@pytest.fixture(scope="module")
def events():
    return simulated.simulate(subjects=8, events=200, seed=0)


@pytest.fixture(scope="module")
def model(events):
    return PointProcessMixture(basis={"name": "bspline", "knots": [0, 0, 3]}, mark="continuous").fit(events)


def test_only_the_mark_given_the_location_separates_the_clusters(events, model):
    assert adjusted_rand_index(events.truth, model.labels_) == 1
    assert PointProcessMixture(mark="none").fit(events).n_clusters_ == 1
    marks, truth = earthquakes.magnitudes(events), events.truth[events.owner]
    quartiles = [np.quantile(marks[truth == k], [0.25, 0.5, 0.75]) for k in range(3)]
    assert np.ptp(quartiles, axis=0).max() < 0.2


def test_the_fitted_mean_of_the_mark_follows_the_true_one(events, model):
    each = np.arange(events.n_events)
    fitted = model.mark_mean(events.points)[model.labels_[events.owner], each]
    true = simulated.true_means(events.points)[events.truth[events.owner], each]
    assert np.std(fitted - true) < 0.4 * np.std(true)


def test_the_tables_and_figures_cover_every_cluster(events, model):
    assert len(earthquakes.describe_clusters(model, events).splitlines()) == 2 + 3
    for draw in (simulated.draw_means, earthquakes.draw_clusters):
        assert len(draw(model, events).axes) == 2 * 3 + 1
