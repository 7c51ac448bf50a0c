from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import mpppfw
from mpppfw.estimator import result_of
from mpppfw.plugin import Basis
from mpppfw.results.cells import cell_numbers, cell_rates


def assert_follows_the_intensity(model):
    surfaces = result_of(model).surfaces
    new = model.sample(np.full(4, 5000 if model.shape_only else 200), clusters=model.n_clusters_ - 1)
    encoded, bins = surfaces.layout.encode(new), [7] * surfaces.layout.space.dimensions
    expected = cell_rates(surfaces, bins)[-1].ravel() * new.exposure.sum()
    cells = encoded.channel * np.prod(bins) + cell_numbers(encoded.points, bins)
    observed, usable = np.bincount(cells, minlength=len(expected)), expected > 3
    assert model.domain_.contains(new.points).all()
    assert stats.chi2.sf(((observed - expected)[usable] ** 2 / expected[usable]).sum(), usable.sum()) > 1e-3


def test_new_events_follow_the_intensity(case):
    assert_follows_the_intensity(case.model)


def test_a_basis_whose_sum_varies_is_sampled_exactly_too(kind):
    @dataclass(frozen=True)
    class Spikes(Basis):
        def centres(self, space):
            return [np.linspace(0, 1, 4)]

        def evaluate(self, space, points):
            return 0.05 + np.exp(-(((points - self.centres(space)[0]) / 0.1) ** 2))

    events = kind("generic").events
    assert_follows_the_intensity(mpppfw.PointProcessMixture(basis=Spikes(), n_clusters=1).fit(events))


def test_new_subjects_can_be_written_read_and_assigned(case):
    new = case.model.sample(np.full(60, 150 if case.model.shape_only else 6))
    events, subjects = new.to_frames()
    assert set(events.columns) == set(case.events.to_frames()[0].columns)
    reread = mpppfw.read_events(
        events,
        subjects=subjects,
        coords=[a.name for a in new.domain.axes],
        mark=new.columns.mark,
        domain=new.domain,
    )
    assert (case.model.predict(reread) == new.truth).mean() > 0.95


def test_clusters_follow_the_weights_and_counts_are_poisson(plain):
    new = plain.model.sample(np.full(3000, 0.1))
    assert np.bincount(new.truth) / 3000 == pytest.approx(plain.model.weights_, abs=0.03)
    counts = new.counts[new.truth == 0]
    assert counts.var() / counts.mean() == pytest.approx(1, abs=0.12)


def test_with_shape_only_exposures_are_counts(kind):
    model = kind("shape_only").model
    assert model.sample([3, 0, 50]).counts.tolist() == [3, 0, 50]
    with pytest.raises(mpppfw.InputError, match="whole numbers"):
        model.sample([2.5])


def test_seeds(plain):
    same, other = (plain.model.sample([1, 2], random_state=seed).points for seed in (0, 1))
    np.testing.assert_array_equal(plain.model.sample([1, 2]).points, same)
    assert not np.array_equal(same, other)


@pytest.mark.filterwarnings("ignore::mpppfw.MpppfwWarning")
@pytest.mark.parametrize(
    ("column", "mark", "levels"),
    [
        ("made", {"name": "categorical", "levels": ["miss", "foul", "hit"]}, 3),
        ("size", {"name": "binned", "edges": [120, 120 + 1e-9, 120 + 2e-9]}, 4),
        ("made", "none", None),
    ],
)
def test_marks_without_events_and_ignored_marks(make_table, column, mark, levels):
    events = mpppfw.read_events(make_table(), coords="x", mark=column)
    model = mpppfw.PointProcessMixture(mark=mark, n_clusters=1, n_jobs=1).fit(events)
    marks = model.sample([1.0]).marks
    if levels is None:
        assert marks is None
    else:
        assert sorted(result_of(model).fit.layout.mark.encode(marks.values)[0]) == list(range(levels))


@pytest.mark.parametrize("exposures", [[], [-1], [np.nan], [[1, 2]], ["long"], None, [1e12]])
def test_bad_exposures(plain, exposures):
    with pytest.raises(mpppfw.InputError, match="exposures"):
        plain.model.sample(exposures)


@pytest.mark.parametrize("clusters", [2, -1, [0], 0.5, "a"])
def test_bad_clusters(plain, clusters):
    with pytest.raises(mpppfw.InputError, match="from 0 to 1"):
        plain.model.sample([1, 1], clusters=clusters)
