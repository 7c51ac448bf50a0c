"""A rounded value stands for its cell: in the default domain, the fit and the scores."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import logsumexp

import mpppfw
from mpppfw import InputError, MpppfwWarning, PointProcessMixture, read_events


def read(values, **keys):
    values = np.tile(values, 12) if isinstance(values, np.ndarray) else pd.Index(list(values) * 12)
    return read_events(
        pd.DataFrame({"subject": np.arange(len(values)) * 4 // len(values), "t": values}), **keys
    )


@pytest.mark.parametrize(
    ("values", "keys", "step", "bounds", "cell"),
    [
        (np.arange(24), {}, 1, [-0.5, 23.5], [-0.5, 0.5]),
        (np.arange(24), {"domain": [[0, 24]]}, 1, [0, 24], [0, 1]),
        (np.arange(1, 25), {"domain": [[0, 24]]}, 1, [0, 24], [0, 1]),
        (np.arange(24) + 0.5, {"domain": [[0, 24]]}, 1, [0, 24], [0, 1]),
        (np.arange(24, 72), {"periodic": {"t": 24}}, 1, [0, 24], [-0.5, 0.5]),
        (np.array([1, 2, 3, 7, 9]) * 0.1, {}, 0.1, [0.05, 0.95], [0.05, 0.15]),
        (np.round(np.arange(10) / 3, 2), {}, 1 / 3, [-1 / 6, 19 / 6], [-1 / 6, 1 / 6]),
        (pd.date_range("2024-03-01", periods=9), {}, 1, [0, 9], [0, 1]),
        (pd.date_range("2024-03-01", periods=9, freq="6h"), {"step": "3h"}, 3, [0, 51], [0, 3]),
        (np.arange(0, 50, 10), {"step": {"T": 5}}, 5, [-2.5, 42.5], [-2.5, 2.5]),
    ],
)
def test_the_lattice_and_the_domain(values, keys, step, bounds, cell):
    events = read(values, **keys)
    lattice = events.domain.axes[0].lattice
    assert lattice.step == pytest.approx(step)
    np.testing.assert_allclose(events.domain.bounds[0], bounds, atol=1e-9)
    np.testing.assert_allclose(lattice.cells(events.points[0, 0]), cell, atol=0.01)
    assert ("step" in keys) != any("data.step" in note for note in events.notes)


def test_months_are_a_lattice_too():
    lattice = read(pd.date_range("2021-01-01", periods=36, freq="MS")).domain.axes[0].lattice
    assert lattice.step == pytest.approx(365.25 / 12, rel=0.01)


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (np.random.default_rng(0).random(30), {}),
        (np.arange(1000), {}),
        (np.r_[np.tile(np.arange(24), 500), 3.4142], {}),
        (np.arange(24), {"step": False}),
        (np.arange(24), {"step": {"t": False}}),
    ],
)
def test_no_lattice(values, keys):
    events = read(values, **keys)
    assert events.domain.axes[0].lattice is None
    assert events.domain.bounds.tolist() == [[values.min(), values.max()]]


def test_bins_hold_whole_cells():
    assert (read(np.arange(10)).domain.axes[0].cell_edges(4) * 10).tolist() == pytest.approx([0, 3, 6, 9, 10])
    assert len(read(np.arange(10), step=1e-12).domain.axes[0].cell_edges(4)) == 5


def test_steps_that_cannot_be_meant():
    with pytest.raises(InputError, match="positive number"):
        read(np.arange(24), step={"t": -1})
    with pytest.raises(InputError, match="does not divide"):
        read(np.arange(24), step=7, periodic={"t": 24})
    with pytest.raises(InputError, match="coordinates are 't'"):
        read(np.arange(24), step={"hour": 1})
    with pytest.warns(MpppfwWarning, match="do not lie that far apart"):
        read(np.arange(24), step=2)
    with pytest.warns(MpppfwWarning, match=r"give the range \[-0.5,6.5\]"):
        read(np.arange(7).repeat(5), domain=[[0, 6]])


def counted_grid(side, scale):
    x, y = np.indices((side, side)).reshape(2, -1)
    rate = scale * (1 + 4 * np.exp(-(x**2 + y**2) * 8 / side**2))
    cells = pd.concat([pd.DataFrame({"subject": i, "x": x, "y": y, "rate": rate}) for i in range(6)])
    return cells.assign(n=np.random.default_rng(0).poisson(cells["rate"]))


@pytest.mark.parametrize(("side", "scale"), [(4, 5), (4, 1000), (30, 1000)])
def test_the_intensity_is_the_count_of_a_cell(side, scale):
    model = PointProcessMixture(n_clusters=1).fit(read_events(counted_grid(side, scale), count="n"))
    along = (np.arange(10 * side) + 0.5) / 10 - 0.5
    surface = model.intensity(np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2))
    by_cell = surface.reshape(side, 10, side, 10).mean(axis=(1, 3))
    np.testing.assert_allclose(by_cell.ravel(), counted_grid(side, scale)["rate"][: side**2], rtol=0.3)
    assert 0.7 * scale < surface.min() < surface.max() < 1.25 * 5 * scale


@pytest.mark.parametrize("keys", [{}, {"domain": shapely.Polygon([(-0.5, -0.5), (7, -0.5), (-0.5, 7)])}])
def test_scores_integrate_over_cells(keys, tmp_path):
    events = read_events(counted_grid(4, 3), count="n", **keys)
    PointProcessMixture().fit(events).save(tmp_path / "model.npz")
    model = mpppfw.load(tmp_path / "model.npz")
    offsets = (np.indices((40, 40)).reshape(2, -1).T + 0.5) / 40 - 0.5
    cells, cell = np.unique(events.points, axis=0, return_inverse=True)
    means = np.nanmean(
        model.intensity((cells[:, None] + offsets).reshape(-1, 2)).reshape(-1, 16, 1600), axis=2
    )
    logs = np.array([np.bincount(events.owner, np.log(own)[cell.ravel()] * events.weights) for own in means])
    rates = model.tables()["clusters"]["event_rate"].to_numpy()
    expected = logsumexp(logs + (np.log(model.weights_) - rates)[:, None], axis=0)
    np.testing.assert_allclose(model.score_samples(events), expected, atol=0.03)


def test_drawn_events_are_rounded_and_typical():
    model = PointProcessMixture().fit(read_events(counted_grid(4, 10), count="n"))
    drawn = model.sample(np.ones(100))
    assert set(drawn.points.ravel()) == {0, 1, 2, 3}
    assert np.mean(model.typicality(drawn) < 0.05) < 0.1
    assert model.check(drawn).observed.shape == (1, 4, 4)
    assert model.check(drawn).advice == ()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("code", ["9999-12-31", "0001-01-01"])
@pytest.mark.parametrize("every", ["D", "h"])
def test_a_far_date_is_no_step(code, every):
    dates = [*pd.date_range("2024-03-01", periods=30, freq=every).astype(str), code]
    (axis,) = read(dates).domain.axes
    ends = np.array([code, dates[0]], "datetime64[s]")
    assert axis.lattice is None
    assert axis.high - axis.low == pytest.approx(np.ptp(ends) / np.timedelta64(1, "D"), abs=31)
