"""The pictures that count events themselves: of the levels' groups, and of the raw data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mpppfw.estimator import result_of
from mpppfw.report.grid import Grid
from mpppfw.report.groups import group_panels
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.raw import raw_panels
from mpppfw.report.tally import Tally
from mpppfw.report.words import describe


def maker_of(model):
    return PanelMaker(Grid.of(result_of(model)), [])


def pictures(model, events, labels):
    tally = Tally(maker_of(model), events)
    return group_panels(maker_of(model), tally.grid(labels, labels.max() + 1))


@pytest.fixture(scope="module")
def hourly(fitted):
    """Counts by the whole hour. Odd subjects have 10 every hour; the others 10 until noon, and then 40."""
    subject, hour = np.divmod(np.arange(6 * 24), 24)
    data = pd.DataFrame({"subject": subject, "t": hour, "n": np.where(subject % 2 | (hour < 12), 10, 40)})
    return fitted(data, coords="t", count="n", step={"t": 1})


def test_rounded_and_counted_events_give_an_even_picture(hourly):
    (rising, _), (even, ratio) = pictures(*hourly, np.arange(6) % 2)
    assert_allclose(even.values, 10)
    assert_allclose(rising.values[[0, 30, 65, -1]], [10, 10, 40, 40])
    assert_allclose(ratio.values[[20, -20]], [1, 10 / 25], atol=0.06)


def test_the_raw_plots_count_every_event(hourly, plane):
    histogram, by_subject = raw_panels(maker_of(hourly[0]), hourly[1])
    assert_allclose(histogram.values, np.repeat([60, 150], len(histogram.values) // 2))
    assert set(by_subject.values.ravel()) == {10, 40}
    model, events = plane
    expected = np.histogram2d(*events.points.T, bins=100, range=events.domain.bounds)[0]
    assert_allclose(raw_panels(maker_of(model), events)[0].values, expected)


def test_a_window_is_not_taken_for_a_difference(fitted):
    """All have 400 events per unit of x, but the odd subjects were watched only up to 0.5."""
    subject, x = np.repeat(np.arange(12), 400), np.tile(np.arange(400) / 400, 12)
    x += np.random.default_rng(0).random(len(x)) / 400
    data = pd.DataFrame({"subject": subject, "x": x, "start": 0.0, "stop": np.where(subject % 2, 0.5, 1)})
    model, events = fitted(
        data.query("x < stop"), coords="x", domain=[[0, 1]], window={"x": ["start", "stop"]}, n_clusters=1
    )
    tally = Tally(maker_of(model), events)
    grid = tally.grid(np.arange(12) % 2, 2)
    for intensity, ratio in group_panels(maker_of(model), grid):
        assert_allclose(intensity.values, 400, rtol=0.05)
        assert_allclose(ratio.values, 1, atol=0.05)
    assert describe(grid) == [[], []]
