import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.integrate import simpson

import mpppfw
from mpppfw.estimator import result_of
from mpppfw.numerics import band
from mpppfw.results.cells import cell_rates
from mpppfw.simulation import get_setting, simulate
from tests.points import points_in


@pytest.mark.parametrize("name", ["plain", "map", "continuous", "cycle", "generic"])
def test_intensity_equals_dense_algebra(kind, name):
    model = kind(name).model
    fit = result_of(model).fit
    points = points_in(fit.layout.domain, 30, seed=0)
    unit = fit.layout.domain.to_unit(points)
    values = sparse.csr_array(fit.layout.evaluate(unit)).toarray()
    covariances = np.linalg.inv(
        [[band.to_dense(block) for block in cluster] for cluster in fit.surfaces.precisions]
    )
    scale = fit.surfaces.rates[:, None] * (
        1 if fit.surfaces.baseline is None else fit.surfaces.baseline.at(unit)
    )
    plug_in = scale * (fit.surfaces.means @ values.T) ** 2
    spread = scale * np.einsum("pi,kmij,pj->kmp", values, covariances, values)
    np.testing.assert_allclose(model.intensity(points, plug_in=True), plug_in, rtol=1e-10)
    np.testing.assert_allclose(model.intensity(points), plug_in + spread, rtol=1e-9)


def test_intensity_integrates_to_the_members_rate(case, integrate):
    model, events, surfaces = case.model, case.events, result_of(case.model).surfaces
    rates = integrate(model.intensity, model.domain_)
    np.testing.assert_allclose(rates, surfaces.event_rates, rtol=1e-4)
    cells = cell_rates(surfaces, [3] * surfaces.layout.space.dimensions)
    np.testing.assert_allclose(cells.reshape(*rates.shape, -1).sum(axis=2), rates, rtol=1e-4)
    if model.shape_only:
        np.testing.assert_allclose(rates.sum(axis=1), 1, rtol=1e-6)
    else:
        observed = events.counts @ model.responsibilities_ / (events.exposure @ model.responsibilities_)
        np.testing.assert_allclose(rates.sum(axis=1), observed, rtol=0.04)


def test_means_and_intervals_agree_with_draws(case):
    model, points = case.model, case.points
    draws = model.sample_intensity(points, 4000)
    error = (draws.mean(axis=0) - model.intensity(points)) / draws.std(axis=0) * np.sqrt(len(draws))
    assert np.abs(error).max() < 4.5
    intervals = [(draws, model.intensity_interval(points, 0.9))]
    if len(model.marks_) > 1:
        intervals.append(
            (draws / draws.sum(axis=2, keepdims=True), model.mark_probability_interval(points, 0.9))
        )
    for values, (low, high) in intervals:
        np.testing.assert_allclose(
            [(values < low).mean(axis=0), (values > high).mean(axis=0)], 0.05, atol=0.02
        )


def test_one_seed_draws_the_same_surfaces_anywhere(plain):
    whole = plain.model.sample_intensity(plain.points, 2, random_state=5)
    np.testing.assert_allclose(
        plain.model.sample_intensity(plain.points[:3], 2, random_state=5), whole[..., :3]
    )


def test_mark_probabilities_sum_to_one_and_lie_in_their_intervals(case):
    probability = case.model.mark_probability(case.points)
    low, high = case.model.mark_probability_interval(case.points)
    np.testing.assert_allclose(probability.sum(axis=1), 1)
    assert ((low >= 0) & (low <= probability) & (probability <= high) & (high <= 1)).all()


def test_intervals_cover_the_truth():
    setting = get_setting("A_reduced")
    events, points = simulate(setting, 3), np.random.default_rng(0).random((1000, 2))
    model = mpppfw.PointProcessMixture(n_jobs=1).fit(events, start=events.truth)
    truth = setting.intensity(points)[
        [np.bincount(events.truth[model.labels_ == k]).argmax() for k in range(4)]
    ]
    low, high = model.intensity_interval(points)
    assert 0.92 < ((low <= truth) & (truth <= high)).mean() < 0.98


def test_points_outside_are_masked(kind):
    model, points = kind("map").model, [[25, 50], [16, 47], [11, 69], [31, 50], [30, 40]]
    for values in (
        model.intensity(points),
        model.mark_probability(points),
        model.sample_intensity(points)[0],
        *model.intensity_interval(points),
        *model.mark_probability_interval(points),
    ):
        assert (np.isnan(values) == [False, True, True, True, False]).all()


def test_no_points_or_none_inside(case):
    model, dimensions = case.model, len(case.model.domain_.axes)
    for points in (np.empty((0, dimensions)), np.full((2, dimensions), -1e3)):
        for values in (model.intensity(points), *model.mark_probability_interval(points)):
            assert values.shape == (2, len(model.marks_), len(points))
            assert np.isnan(values).all()


def test_points_may_be_a_frame_with_dates_and_wrap_around(kind, make_table):
    case, frame = kind("cycle"), make_table()
    first = frame[frame.x == frame.x[0]]
    row = np.flatnonzero(case.events.points[:, 1] == frame.hour[0])
    expected = case.model.intensity(case.events.points[row])
    np.testing.assert_allclose(case.model.intensity(first.assign(hour=first.hour + 48)), expected)


def test_a_continuous_mark_is_integrated_out(kind):
    model, x = kind("continuous").model, np.array([11.0, 20.0, 29.0])
    marks = np.linspace(*result_of(model).fit.layout.domain.bounds[1], 401)
    pairs = np.column_stack([np.tile(x, len(marks)), np.repeat(marks, len(x))])
    joint = model.intensity(pairs).reshape(2, len(marks), len(x))
    total = simpson(joint, x=marks, axis=1)[:, None]
    np.testing.assert_allclose(model.intensity(x), total, rtol=1e-6)
    np.testing.assert_allclose(model.mark_density(x, marks), joint / total, rtol=1e-6)
    np.testing.assert_allclose(model.mark_mean(x), simpson(joint / total * marks[:, None], x=marks, axis=1))
    np.testing.assert_array_equal(
        model.intensity(pd.DataFrame(pairs, columns=["x", "size"])), model.intensity(pairs)
    )
    assert (model.mark_density(x, [0, 500]) == 0).all()
    assert np.isnan(model.mark_mean([9.0])).all()
    # The marks are 100 + 50·Beta(2 + 2u, 3), where u is x scaled to [0, 1].
    np.testing.assert_allclose(model.mark_mean([16, 24]), [[123.2, 126.6]] * 2, atol=1.5)


def test_a_periodic_mark_has_the_circular_mean(make_table):
    frame = make_table()
    frame["angle"] = np.degrees(np.random.default_rng(0).vonmises(np.radians(350), 2, len(frame))) % 360
    mark = {"name": "continuous", "range": [0, 360], "periodic": True}
    events = mpppfw.read_events(frame, coords="x", mark="angle")
    model = mpppfw.PointProcessMixture(mark=mark, n_clusters=1, n_jobs=1).fit(events)
    assert model.mark_mean([20])[0, 0] == pytest.approx(350, abs=5)
    assert model.tables()["clusters"].mark_mean[0] == pytest.approx(350, abs=3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: model.intensity([[1, 2, 3]]), "2 column"),
        (lambda model: model.intensity([[20, np.nan]]), "missing"),
        (lambda model: model.intensity_interval([[20, 50]], 95), "such as 0.95"),
        (lambda model: model.mark_mean([[20, 50]]), "mark_probability"),
        (lambda model: model.sample_intensity([[20, 50]], 0), "n_draws"),
    ],
)
def test_mistakes_are_named(plain, call, words):
    with pytest.raises(mpppfw.InputError, match=words):
        call(plain.model)
