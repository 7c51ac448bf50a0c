"""Ticks, colour scales and outlines."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mpppfw import InputError
from mpppfw.data.geometry.clock import Clock
from mpppfw.data.geometry.domain import Axis
from mpppfw.report.outlines import clipped, read_outlines
from mpppfw.report.scales import intensity_scale
from mpppfw.report.ticks import axis_ticks

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@quick
@given(st.floats(-1e4, 1e4), st.floats(1, 10), st.integers(-9, 9), st.integers(2, 12))
def test_a_numbers_label_reads_back_as_its_place(start, width, power, most):
    axis = Axis("x", start * 10.0**power, (start + width) * 10.0**power)
    ticks, span = axis_ticks(axis, most), axis.high - axis.low
    assert len(ticks.values) >= 2
    assert_allclose(
        [float(label.replace("−", "-")) for label in ticks.labels], ticks.values, atol=1e-6 * span
    )
    assert axis.low - 1e-6 * span <= ticks.values.min() and ticks.values.max() <= axis.high + 1e-6 * span


@quick
@given(st.floats(0, 400), st.floats(-5, 4.5), st.sampled_from([None, "Europe/Paris"]), st.integers(2, 12))
def test_dates_of_any_span_get_ticks_within_it(start, power, zone, most):
    axis = Axis("when", start, start + 10**power, clock=Clock("1990-01-01", "days", zone))
    ticks = axis_ticks(axis, most)
    assert 1 <= len(ticks.values) == len(ticks.labels) <= most
    assert axis.low - 1e-9 <= ticks.values.min() and ticks.values.max() <= axis.high + 1e-9


def test_date_ticks_are_local_across_daylight_saving():
    ticks = axis_ticks(Axis("when", 0, 100, clock=Clock("2024-02-01", "days", "Europe/Paris")), 5)
    assert ticks.labels == ["Feb", "Mar", "Apr", "May"]
    assert_allclose(ticks.values, [0, 29, 60 - 1 / 24, 90 - 1 / 24])
    assert ticks.title == "when (2024, Europe/Paris)"


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        (Axis("angle", -180, 180, True), "−180 −90 0 90 180"),
        (Axis("t", 0, 24, True, Clock("1970-01-05", "hours", wall=True)), "00:00 06:00 12:00 18:00 24:00"),
        (Axis("t", 0, 7, True, Clock("1970-01-05", "days", wall=True)), "Mon Tue Wed Thu Fri Sat Sun Mon"),
    ],
)
def test_periodic_axes_are_marked_by_their_cycle(axis, labels):
    assert axis_ticks(axis, 5).labels == labels.split()


def test_a_dominant_peak_leaves_the_rest_visible():
    scale = intensity_scale(peak=500, mean=1, dominance=8)
    places = scale.place(np.array([0, 1, 5, 500]))
    assert_allclose(places[[0, -1]], [0, 1])
    assert places[1] > 0.15 and places[2] - places[1] > 0.15
    assert np.diff(scale.place(scale.ticks.values)).min() > 0.2
    assert_allclose(scale.inverse(scale.forward(np.array([0.3, 70]))), [0.3, 70])


def test_outlines_take_lines_and_rings_from_any_geojson(tmp_path):
    ring = shapely.box(0, 0, 4, 4).difference(shapely.box(1, 1, 2, 2))
    shapes = [shapely.MultiPolygon([ring]), shapely.LineString([(-9, 3, 7), (9, 3, 7)]), shapely.Point(0, 0)]
    features = [
        {"type": "Feature", "geometry": shape and shape.__geo_interface__} for shape in [*shapes, None]
    ]
    path = tmp_path / "lines.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8-sig")
    lines = read_outlines(path)
    assert [line.shape for line in lines] == [(5, 2), (5, 2), (2, 2)]
    assert len(read_outlines(shapely.GeometryCollection(shapes))) == 3
    (inside,) = clipped(lines[2:], np.array([[0.0, 4], [0, 4]]))
    assert_allclose(inside, [[0, 3], [4, 3]], atol=0.05)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot read"),
        ("x,y", "not valid GeoJSON"),
        ("[1]", "not valid GeoJSON"),
        ('{"type": "LineString", "coordinates": [[0, null], [1, 1]]}', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [0, 0]}', "nothing to draw"),
    ],
)
def test_bad_outlines_are_explained(content, message, tmp_path):
    if content is not None:
        (tmp_path / "bad.json").write_text(content)
    with pytest.raises(InputError, match=f"(?=.*bad.json).*{message}"):
        read_outlines(tmp_path / "bad.json")
