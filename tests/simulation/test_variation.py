"""Members that vary, against Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest

from mpppfw.simulation import SETTINGS, UNEVEN, Variation, member_surfaces, simulate
from mpppfw.simulation.scores import adjusted_rand_index

CELLS = 4
MIDPOINTS = (np.indices((40, 40)).reshape(2, -1).T + 0.5) / 40


def cell_counts(events):
    """(subjects, marks × cells)"""
    x, y = np.minimum(events.points * CELLS, CELLS - 1).astype(int).T
    counts = np.zeros((events.n_subjects, 2, CELLS, CELLS))
    np.add.at(counts, (events.owner, events.marks.codes, x, y), 1)
    return counts.reshape(events.n_subjects, -1)


def cell_masses(intensity):
    return np.reshape(intensity, (2, CELLS, 10, CELLS, 10)).sum(axis=(2, 4)).ravel() / len(MIDPOINTS)


@pytest.mark.parametrize(
    "variation",
    [
        Variation(rate=0.5),
        Variation(shape=0.6),
        Variation(traits=0.6),
        Variation(shift=0.08),
        Variation(strays=0.5),
    ],
    ids=str,
)
def test_the_stated_intensity_is_the_mean_of_members_that_differ(variation):
    setting = replace(SETTINGS["rates_one"], variation=variation)
    points = np.array([[0.02, 0.03], [0.45, 0.4], [0.5, 0.83], [0.3, 0.6]])
    members = np.array(
        [[mark(points) for mark in own] for own in member_surfaces(setting, np.zeros(1500, int))]
    )
    error = members.std(axis=0) / len(members) ** 0.5
    assert np.all(np.abs(members.mean(axis=0) - setting.intensity(points)[0]) < 4 * error)
    assert np.median(members.std(axis=0) / members.mean(axis=0)) > 0.15


@pytest.mark.parametrize("burst", [0.0, 2.0])
def test_counts_follow_each_member_s_own_surface_with_the_dispersion_of_geometric_bursts(burst):
    setting = SETTINGS["uneven"].scaled(subjects=0.6, exposure=3)
    setting = replace(setting, variation=replace(setting.variation, burst=burst))
    events = simulate(setting, seed=2)
    members = member_surfaces(setting, events.truth, seed=2)
    expected = events.exposure[:, None] * [cell_masses([mark(MIDPOINTS) for mark in own]) for own in members]
    residuals = cell_counts(events) - expected
    dispersion = 1 + 2 * burst  # E[size²] / E[size]
    assert np.abs(residuals.sum(axis=0) / np.sqrt(dispersion * expected.sum(axis=0))).max() < 4
    assert np.mean(residuals**2 / expected) == pytest.approx(dispersion, rel=0.12)


@pytest.mark.parametrize("name", UNEVEN)
def test_the_true_mean_shapes_separate_the_groups(name):
    setting = SETTINGS[name].scaled(subjects=0.4)
    events = simulate(setting)
    masses = np.array([cell_masses(cluster) for cluster in setting.intensity(MIDPOINTS)])
    labels = np.argmax(cell_counts(events) @ np.log(masses / masses.sum(axis=1, keepdims=True)).T, axis=1)
    assert adjusted_rand_index(events.truth, labels) > 0.95
