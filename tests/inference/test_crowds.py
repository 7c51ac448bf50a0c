"""The search among thousands of subjects, against the plain loop from the true groups."""

from dataclasses import replace

import numpy as np
import pytest

from mpppfw import PointProcessMixture
from mpppfw.search import constants, crowds
from mpppfw.simulation import SETTINGS, Cluster, simulate
from mpppfw.simulation.shapes import Bump, Flat


def crowd(subjects, events_each):
    setting = SETTINGS["B"]
    size = sum(setting.sizes)
    return setting.scaled(subjects / size, events_each * size / setting.expected_events)


@pytest.mark.parametrize("start", ["informed", "one cluster"])
def test_the_search_does_as_well_as_the_true_groups(start, monkeypatch):
    events = simulate(crowd(2100, 60), 0)
    if start == "one cluster":
        monkeypatch.setattr(constants, "CROWD_GROUPS", 1)
        monkeypatch.setattr(constants, "HUGE_SKETCH", 0)
    found, known = (PointProcessMixture().fit(events, start=s) for s in (None, events.truth))
    assert found.n_clusters_ == 9
    assert found.elbo_ == pytest.approx(known.elbo_, abs=4)
    assert found.converged_


def test_a_few_odd_subjects_leave_a_crowd(monkeypatch):
    setting = crowd(2100, 40)
    odd = Cluster((0.1 * Flat() + Bump((0.9, 0.1), 0.1),) * len(setting.clusters[0].shapes))
    events = simulate(replace(setting, clusters=(setting.clusters[0], odd), sizes=(2100, 8)), 0)
    monkeypatch.setattr(constants, "CROWD_GROUPS", 1)
    monkeypatch.setattr("mpppfw.search.moves.splits", lambda *_: [])
    labels = PointProcessMixture().fit(events).labels_
    assert (labels == (events.truth != events.truth[0])).mean() > 0.999
    assert labels.max() == 1


def test_rounding_keeps_the_mean_and_spares_most_subjects():
    rng = np.random.default_rng(0)
    responsibilities = rng.dirichlet(np.full(9, 0.1), 50_000).T
    rounded = crowds._rounded(responsibilities, 0.02, rng.random(50_000))
    np.testing.assert_allclose(rounded.sum(axis=1), responsibilities.sum(axis=1), rtol=1e-3)
    assert np.count_nonzero(rounded) < 0.7 * np.count_nonzero(responsibilities > 1e-4)
