"""What the pictures and sentences claim, against the model's own functions and the raw events."""

import re

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from mpppfw.estimator import result_of
from mpppfw.report.grid import Grid
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.relations import differences
from mpppfw.report.views import centres
from mpppfw.report.words import describe, percent
from tests.points import points_in


def maker_of(model):
    return PanelMaker(Grid.of(result_of(model)), [])


def places(panel):
    along = [centres(axis, n) for axis, n in zip(panel.view.axes, panel.values.shape, strict=True)]
    return np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, len(along))


def values(panels):
    return np.array([panel.values.ravel() for panel in panels])


@pytest.mark.parametrize("case", ["line", "plane", "island"])
def test_panels_show_the_models_surfaces(case, request):
    model, events = request.getfixturevalue(case)
    maker = maker_of(model)
    totals = maker.intensity(maker.main)
    intensity = model.intensity(places(totals[0]))
    inside = np.isfinite(intensity[0, 0])
    exposure = events.exposure @ model.responsibilities_
    pooled = exposure @ intensity.sum(axis=1) / exposure.sum()
    for panels, expected in [
        (totals, intensity.sum(axis=1)),
        (maker.mark_intensities(maker.main, [1])[0], intensity[:, 1]),
        (maker.mark_probabilities(maker.main, [1])[0], model.mark_probability(places(totals[0]))[:, 1]),
        (maker.ratio(maker.main), intensity.sum(axis=1) / pooled),
    ]:
        assert len({panel.scale for panel in panels}) == 1
        assert np.isfinite(values(panels)).all()
        slack = 0.02 * np.nanmax(expected)  # a cell's mean is not quite the value at its centre
        assert_allclose(values(panels)[:, inside], expected[:, inside], atol=slack)


def test_a_marginal_view_integrates_the_other_axis(space):
    model, _ = space
    panels = maker_of(model).intensity((0, 2))
    nodes, weights = np.polynomial.legendre.leggauss(24)
    x, z = places(panels[0])[::37].T
    expected = sum(
        weight / 2 * model.intensity(np.column_stack([x, np.full_like(x, (node + 1) / 2), z])).sum(axis=1)
        for node, weight in zip(nodes, weights, strict=True)
    )
    assert_allclose(values(panels)[:, ::37], expected, atol=0.01 * expected.max())


def test_a_marginal_view_is_empty_between_the_parts_of_a_polygon(table, fitted):
    parts = shapely.MultiPolygon([shapely.box(0, 0, 0.3, 1), shapely.box(0.7, 0, 1, 0.4)])
    maker = maker_of(fitted(table(), coords=["x", "y"], domain=parts, outside="drop")[0])
    panel = maker.intensity((0,))[0]
    in_gap = np.abs(places(panel)[:, 0] - 0.5) < 0.2
    assert panel.values[in_gap].max() < 1e-9 * panel.values[~in_gap].min()
    assert np.isfinite(values(maker.ratio((0,)))).all()


def test_a_small_cluster_is_not_faded_away(table, fitted):
    model, _ = fitted(table(n_subjects=2, n_events=60), coords=["x", "y"], domain=[[0, 1], [0, 1]])
    for panel in maker_of(model).mark_probabilities((0, 1), [1])[0]:
        assert panel.opacity.max() > 0.8
        assert panel.scale.low < np.median(panel.values) < panel.scale.high


def test_a_continuous_marks_mean_and_density(continuous):
    model, events = continuous
    maker = maker_of(model)
    means, densities = maker.mark_mean((0,), 1), maker.mark_density(1)
    assert_allclose(values(means), model.mark_mean(places(means[0])), atol=0.002)
    assert_allclose(values(densities).mean(axis=1), 1)  # over a range of length 1
    marks, labels = events.marks.values[events.marks.codes], model.labels_[events.owner]
    for k, panel in enumerate(densities):
        assert np.mean(panel.values * places(panel)[:, 0]) == pytest.approx(
            marks[labels == k].mean(), abs=0.01
        )


def test_the_band_of_the_total_holds_95_percent_of_draws(line):
    model, _ = line
    panel = maker_of(model).intensity((0,))[0]
    draws = model.sample_intensity(places(panel)[::20], 4000, random_state=0)[:, 0].sum(axis=1)
    low, high = (edge[::20] for edge in panel.band)
    assert_allclose(((low < draws) & (draws < high)).mean(axis=0), 0.95, atol=0.02)


def test_probability_fades_where_it_is_uncertain_or_events_are_few(plane):
    model, _ = plane
    panel = maker_of(model).mark_probabilities((0, 1), [1])[0][0]
    total = model.intensity(places(panel))[0].sum(axis=0)
    low, high = (edge[0, 1] for edge in model.mark_probability_interval(places(panel)))
    assert panel.opacity.ravel()[(total > total.mean()) & (high - low < 0.2)].min() > 0.95
    assert panel.opacity.ravel()[high - low > 0.7].max() < 0.1
    assert panel.opacity.ravel()[total < 0.04 * total.mean()].max() < 0.1


def test_a_rare_mark_is_not_brightest_on_the_empty_rim(table, fitted):
    data = table(n_clusters=1, n_events=2000).eval("x = 0.2 + 0.6 * z").eval("y = 0.2 + 0.6 * y")
    data["mark"] = np.where(data.index % 300 == 0, 2, data["mark"])
    options = {"basis": "bspline"}
    model, _ = fitted(data, coords=["x", "y"], domain=[[0, 1], [0, 1]], n_clusters=1, options=options)
    panel = maker_of(model).mark_probabilities((0, 1), [2])[0][0]
    assert panel.values.max() > 10 / 300  # the model's own figure, where there are no events
    assert panel.values[panel.opacity > 0.3].max() < 2 / 300
    assert panel.scale.place(panel.values)[panel.opacity > 0.1].max() < 0.9
    assert panel.opacity.max() > 0.9


def test_the_intensity_of_a_rare_mark_does_not_spill_over_the_empty_rim(table, fitted):
    data = table(n_clusters=1, n_events=2000).eval("x = 0.2 + 0.6 * z").eval("y = 0.2 + 0.6 * y")
    data["mark"] = np.where(data.index % 4000 == 0, 2, data["mark"])
    options = {"basis": "bspline"}
    model, _ = fitted(data, coords=["x", "y"], domain=[[0, 1], [0, 1]], n_clusters=1, options=options)
    common, rare = (panels[0] for panels in maker_of(model).mark_intensities((0, 1), [0, 2]))
    assert rare.scale.place(rare.values)[0].min() > 0.2  # the model's own figure
    assert rare.opacity[0].max() == 0 and rare.opacity.max() > 0.9
    assert common.opacity is None


@pytest.mark.parametrize("coords", [["x"], ["x", "y"]])
def test_every_panel_is_blank_where_no_member_was_watched(coords, table, fitted):
    data = table().assign(start=0.0, stop=lambda t: np.where(t.subject % 2, 0.6, 1)).query("x < stop")
    model, events = fitted(
        data, coords=coords, domain=[[0, 1]] * len(coords), window={"x": ["start", "stop"]}
    )
    maker, k = maker_of(model), model.labels_[1]
    for panel in maker.intensity(maker.main)[k], maker.residuals(model.check(events))[k]:
        blank = panel.opacity.max(axis=1) == 0 if panel.view.is_map else panel.unwatched
        assert_allclose(np.flatnonzero(blank)[[0, -1]] / len(panel.values), [0.6, 1], atol=0.02)


def test_the_band_of_a_ratio_holds_95_percent_of_draws(line):
    model, events = line
    panel = maker_of(model).ratio((0,))[1]
    draws = model.sample_intensity(places(panel)[10::20], 4000, random_state=0).sum(axis=2)
    exposure = events.exposure @ model.responsibilities_
    ratios = draws[:, 1] / (exposure @ draws / exposure.sum())
    low, high = (edge[10::20] for edge in panel.band)
    assert_allclose(((low < ratios) & (ratios < high)).mean(axis=0), 0.95, atol=0.03)


def test_the_band_of_a_marginal_curve_is_that_of_the_integral(plane):
    model, _ = plane
    panel = maker_of(model).intensity((0,))[0]
    x, y = places(panel)[20:-20:16, 0], np.linspace(-9, 39, 25)
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    draws = model.sample_intensity(points, 1000, random_state=1)[:, 0].sum(axis=1)
    low, high = np.quantile(2 * draws.reshape(1000, len(x), -1).sum(axis=2), [0.025, 0.975], axis=0)
    assert_allclose((panel.band[1] - panel.band[0])[20:-20:16], high - low, rtol=0.2)


def test_the_difference_is_the_total_variation_distance(plane):
    model, events = plane
    intensity = model.intensity(points_in(events.domain, 40_000, seed=0))
    shares = intensity / intensity.sum(axis=(1, 2), keepdims=True)
    overlap = shares.min(axis=0).sum()
    assert_allclose(differences(maker_of(model).grid), [[0, 1 - overlap], [1 - overlap, 0]], atol=0.01)


def meets(frame, conditions):
    """Reads a phrase such as "x below 40 and y from 0 to 20" back."""
    query = re.sub(r"(\w+) from (\S+) to (\S+)", r"\2 <= \1 <= \3", conditions.replace("−", "-"))
    return frame.eval(query.replace("below", "<").replace("above", ">").replace(" = ", " == "))


@pytest.mark.parametrize("case", ["line", "plane", "space", "continuous", "island"])
def test_the_sentences_are_true_of_the_events(case, request):
    model, events = request.getfixturevalue(case)
    frame, labels = events.to_frames()[0], model.labels_[events.owner]
    pattern = (
        r"(?:Only )?(\d+)% of its events (?:with (.*) )?(have|lie outside the range of) (.*), against (\d+)%"
    )
    for k, sentences in enumerate(describe(maker_of(model).grid)):
        claims = [re.match(pattern, sentence) for sentence in sentences if "event rate" not in sentence]
        assert len(claims) == (1 if case == "continuous" else 2)
        for own, given, verb, claim, rest in (claim.groups() for claim in claims):
            holds, among = meets(frame, claim) == (verb == "have"), meets(frame, given) if given else True
            assert 100 * holds[among & (labels == k)].mean() == pytest.approx(int(own), abs=5)
            assert 100 * holds[among & (labels != k)].mean() == pytest.approx(int(rest), abs=5)


def test_a_difference_in_rate_alone_is_told_alone(table, fitted):
    data = table(n_clusters=1, n_events=600).query("subject % 2 == 0 or index % 3 == 0")
    model, _ = fitted(data, coords="x", mark=False, domain=[[0, 1]])
    assert sorted(describe(maker_of(model).grid)) == [
        ["Its event rate is 3 times that of the rest."],
        ["Its event rate is 67% below that of the rest."],
    ]


def test_the_smoother_surface_of_a_small_cluster_is_not_told_as_a_difference_in_place(table, fitted):
    data = table(n_clusters=1, n_events=1500).query("subject % 2 == 0 or index % 20 == 0")
    data = data.assign(x=0.3 + 0.4 * (np.arange(len(data)) * 0.618034 % 1))
    model, _ = fitted(
        data, coords="x", mark=False, domain=[[0, 1]], options={"shape_only": True, "basis": "bspline"}
    )
    assert describe(maker_of(model).grid) == [[], []]


def test_a_stretch_of_a_periodic_axis_may_pass_midnight(table, fitted):
    data = table().assign(
        hour=lambda t: np.where(t.subject % 2, 21 + 6 * t.z, 24 * np.linspace(0, 97, len(t))) % 24
    )
    model, _ = fitted(data, coords="hour", mark=False, periodic={"hour": 24}, options={"basis": "bspline"})
    maker = maker_of(model)
    assert "hour from 21 to 3" in describe(maker.grid)[model.labels_[1]][0]
    panel = maker.intensity((0,))[0]
    hours, heights = panel.along(panel.values)
    assert (hours[0], hours[-1], heights[0]) == (0, 24, heights[-1])


def test_a_share_is_never_rounded_to_none_or_all():
    assert [percent(p) for p in (0, 0.004, 0.5, 0.996, 1)] == ["0%", "under 1%", "50%", "over 99%", "100%"]


def test_a_busy_cluster_does_not_flatten_the_others(table, fitted):
    data = table(n_subjects=6, n_events=900).query("subject % 3 == 0 or index % 30 == 0")
    model, _ = fitted(data, coords="x", mark=False, domain=[[0, 1]], n_clusters=3)
    assert min(panel.scale.place(panel.values).max() for panel in maker_of(model).intensity((0,))) > 0.2
