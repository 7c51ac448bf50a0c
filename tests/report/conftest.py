"""Small fitted models of each kind of data. They start from the true labels, so no search runs."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import sync_playwright

from mpppfw import MpppfwWarning, PointProcessMixture, read_events


def _table(n_subjects=12, n_events=150, n_clusters=2):
    """Odd subjects have small x and more often the second mark; the mark `size` rises with x."""
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(n_subjects), n_events)
    odd = subject % n_clusters % 2
    x = rng.beta(3 - 1.7 * odd, 1.3 + 1.7 * odd)
    return pd.DataFrame(
        {
            "subject": subject,
            "x": x,
            "y": rng.beta(2, 3, len(x)),
            "z": rng.beta(3, 2, len(x)),
            "mark": (rng.random(len(x)) < 0.3 + 0.4 * odd).astype(int),
            "size": 0.5 * x + 0.5 * rng.beta(3, 3, len(x)),
        }
    )


def _fitted(table, *, n_clusters=2, options=None, **reading):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MpppfwWarning)
        events = read_events(table, **reading)
        settings = {"basis": {"name": "bspline", "knots": 3}, "n_jobs": 1, "n_clusters": n_clusters}
        model = PointProcessMixture(**settings | (options or {}))
        return model.fit(events, start=np.arange(events.n_subjects) % n_clusters), events


@pytest.fixture(scope="session")
def table():
    return _table


@pytest.fixture(scope="session")
def fitted():
    return _fitted


@pytest.fixture(scope="session")
def plane():
    """Its box is not square, so that swapped axes show."""
    data = (
        _table().eval("x = 100 * x").eval("y = 50 * y - 10").assign(exposure=lambda t: 2.0 + t.subject / 100)
    )
    return _fitted(data, coords=["x", "y"], domain=[[0, 100], [-10, 40]])


@pytest.fixture(scope="session")
def line():
    return _fitted(_table(), coords="x", domain=[[0, 1]])


@pytest.fixture(scope="session")
def space():
    return _fitted(_table().eval("z = 10 * z"), coords=["x", "y", "z"], domain=[[0, 1], [0, 1], [0, 10]])


@pytest.fixture(scope="session")
def continuous():
    options = {"mark": {"name": "continuous", "range": [0, 1]}}
    return _fitted(_table(), coords="x", mark="size", domain=[[0, 1]], options=options)


@pytest.fixture(scope="session")
def island():
    """A triangle with a hole, around 60° north."""
    data = _table().eval("lon = 10 + 4 * x").eval("lat = 59 + 2 * y")
    shape = shapely.Polygon([(10, 59), (14, 59), (10, 61)]).difference(shapely.box(10.5, 59.25, 11.5, 59.75))
    return _fitted(data, coords=["lon", "lat"], domain=shape, lonlat=True, outside="drop")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip(
            "Chromium is not on PATH; install it (apt install chromium) to test the report in a browser"
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it logs anything or asks for anything but itself."""
    page, faults = browser.new_page(offline=True), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on(
        "request", lambda r: r.url.startswith("data:") or r.is_navigation_request() or faults.append(r.url)
    )

    def visit(path):
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert faults == []
