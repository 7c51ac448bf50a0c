import json
import pickle
from math import factorial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely
from scipy.integrate import dblquad

from mpppfw import InputError
from mpppfw.data.geometry.clock import Clock
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.geometry.polygon import Polygon
from mpppfw.data.points import as_points

EARTH = 6371.0088
FRAME = shapely.box(0, 0, 4, 2).difference(shapely.box(1.1, 0.3, 2.3, 1.4))
TRIANGLE = shapely.Polygon([(0, 0), (1, 0), (0, 1)])
BOX = Domain((Axis("x", 0, 4), Axis("y", -1, 1)))


def within(shape, lonlat=False):
    polygon = Polygon.read(shape)
    return Domain((Axis("x", *polygon.bounds[0]), Axis("y", *polygon.bounds[1])), polygon, lonlat).checked()


def integrate(domain, function, cells=5, order=4):
    unit, weights = domain.quadrature([np.linspace(0, 1, cells + 1)] * len(domain.axes), order)
    assert (weights > 0).all()
    return weights @ function(*domain.from_unit(unit).T)


@pytest.mark.parametrize("cells", [1, 7, 60])
def test_polygon_quadrature_is_exact_at_the_highest_degree(cells):
    dirichlet = factorial(7) ** 2 / factorial(16)
    assert integrate(within(TRIANGLE), lambda x, y: (x * y) ** 7, cells) == pytest.approx(
        dirichlet, rel=1e-11
    )


def test_quadrature_leaves_out_holes_and_respects_kinks_at_the_breaks():
    whole, hole = 4 * 2**2 / 2, (0.9**2 + 0.3**2) / 2 * (1.4**2 - 0.3**2) / 2
    assert integrate(within(FRAME), lambda x, y: abs(x - 2) * y, cells=2) == pytest.approx(whole - hole)


def test_a_detailed_outline_times_a_third_axis_stays_exact_and_small():
    disc = shapely.Point(0, 0).buffer(1, quad_segs=100)
    domain = within(disc).extended([Axis("z", 0, 2)])
    corners = 400
    angle = 2 * np.pi / corners
    polar_moment = corners * np.sin(angle) * (2 + np.cos(angle)) / 12
    assert integrate(domain, lambda x, y, z: (x * x + y * y) * z, 2, 3) == pytest.approx(2 * polar_moment)
    unit, weights = domain.quadrature([np.linspace(0, 1, 3)] * 3, 3)
    assert len(weights) <= 4 * 36 * 6
    assert domain.contains(domain.from_unit(unit)).all()
    assert domain.measure == pytest.approx(2 * disc.area)


def test_longitude_and_latitude_give_square_kilometres():
    globe = Domain((Axis("lon", -180, 180), Axis("lat", -90, 90)), lonlat=True)
    assert globe.measure == pytest.approx(4 * np.pi * EARTH**2)
    assert not globe.is_plain_box
    wedge = within(shapely.Polygon([(0, 10), (40, 10), (0, 70)]), lonlat=True)

    def reference(function):
        weighted = lambda y, x: function(x, y) * np.cos(np.radians(y)) * np.radians(EARTH) ** 2  # noqa: E731
        return dblquad(weighted, 0, 40, 10, lambda x: 70 - 1.5 * x)[0]

    assert wedge.measure == pytest.approx(reference(lambda x, y: 1), rel=1e-10)
    assert integrate(wedge, lambda x, y: x * y**3) == pytest.approx(
        reference(lambda x, y: x * y**3), rel=1e-10
    )


def test_every_spelling_of_a_polygon_is_the_same(tmp_path):
    islands = shapely.union(FRAME, shapely.box(5, 0, 6, 1))
    features = [
        {"type": "Feature", "geometry": g.__geo_interface__} for g in (*islands.geoms, shapely.Point(9, 9))
    ]
    path = tmp_path / "islands.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8-sig")
    domain = within(islands)
    assert within(path) == within(islands.reverse()) == within(shapely.force_3d(islands)) == domain
    assert domain.measure == pytest.approx(8 - 1.2 * 1.1 + 1)
    inside = domain.contains(np.array([[0, 0], [1.1, 1], [5.5, 0.5], [1.5, 1], [4.5, 0.5], [np.nan, 0]]))
    assert inside.tolist() == [True, True, True, False, False, False]
    assert sorted(shapely.LinearRing(ring).is_ccw for ring in domain.outline()) == [False, True, True]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "Self-intersection"),
        (shapely.LineString([(0, 0), (1, 1)]), "no polygon"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, "a"]]]}, "not valid GeoJSON"),
        ({"features": []}, "not valid GeoJSON"),
        ("nowhere.geojson", "Cannot read the domain"),
    ],
)
def test_bad_polygons_are_explained(shape, message):
    with pytest.raises(InputError, match=message):
        Polygon.read(shape)


def test_periodic_axes_wrap_and_have_no_outside():
    domain = Domain((Axis("hour", 0, 24, periodic=True), Axis("y", 0, 1)))
    points = np.array([[-6, 0.5], [24, 1], [30, 2], [-1e-20, 0]])
    assert domain.to_unit(points).tolist() == [[0.75, 0.5], [0, 1], [0.25, 2], [0, 0]]
    assert domain.contains(points).tolist() == [True, True, False, True]
    assert points[0, 0] == -6


def test_a_clock_counts_elapsed_time_unless_it_is_a_wall_clock():
    noon = pd.to_datetime(["2024-03-31 12:00"])  # the clocks went forward that night
    elapsed, wall = (Clock("2024-03-31", "hours", "Europe/Paris", wall) for wall in (False, True))
    assert (elapsed.to_numbers(noon)[0], wall.to_numbers(noon)[0]) == (11, 12)
    assert elapsed.to_numbers(pd.to_datetime(["2024-03-31 10:00Z"]))[0] == 11
    assert elapsed.to_datetimes([11.0])[0] == wall.to_datetimes([12.0])[0] == noon[0]


def test_a_domain_survives_json_and_pickling():
    time = Axis("t", 0, 9, clock=Clock("2024-01-01", "days", "Asia/Tokyo"))
    domain = within(FRAME, lonlat=True).extended([time, Axis("hour", 0, 24, True, unit="hours")])
    assert Domain.from_dict(json.loads(json.dumps(domain.to_dict()))) == domain
    assert pickle.loads(pickle.dumps(domain)) == domain


@pytest.mark.parametrize(
    "damage",
    [
        {"axes": []},
        {"axes": None},
        {"lonlat": "yes"},
        {"polygon": "a.geojson"},
        {"polygon": TRIANGLE.__geo_interface__},
        *(
            {"axes": [BOX.to_dict()["axes"][0] | change]}
            for change in (
                {"low": 9},
                {"high": "x"},
                {"name": 1},
                {"other": 1},
                {"clock": {"origin": "x", "unit": "days"}},
                {"clock": {"origin": "2024-01-01", "unit": "days", "zone": "Mars"}},
            )
        ),
    ],
)
def test_a_damaged_domain_is_refused(damage):
    with pytest.raises(InputError, match="damaged"):
        Domain.from_dict(BOX.to_dict() | damage)


def test_points_come_in_many_forms():
    columns = {"Y": [0.5, 1], "other": ["a", "b"], "x": [1, 2]}
    rows = [[1, 0.5], [2, 1]]
    for points in (
        rows,
        np.array(rows),
        pd.DataFrame(rows),
        columns,
        pd.DataFrame(columns),
        pl.DataFrame(columns, strict=False),
    ):
        assert as_points(points, BOX.axes).tolist() == rows
    assert as_points([1, 0.5], BOX.axes).tolist() == [[1, 0.5]]
    assert as_points(np.empty((0, 2)), BOX.axes).shape == (0, 2)
    days = Domain((Axis("t", 0, 9, clock=Clock("2024-01-01", "days")),))
    dates = pd.to_datetime(["2024-01-02", "2024-01-04"])
    for points in (
        [1, 3],
        dates,
        list(dates),
        dates.to_numpy().astype("M8[D]"),
        ["2024-01-02", "2024-01-04"],
    ):
        assert as_points(points, days.axes).tolist() == [[1], [3]]


@pytest.mark.parametrize(
    "points", [[1, 2, 3], [[1, 2], [3]], [[1, np.nan]], {"x": [1]}, "ab", None, [["a", "b"]]]
)
def test_bad_points_are_refused(points):
    with pytest.raises(InputError):
        as_points(points, BOX.axes)
