"""Small fitted models of every kind, shared by the tests of this folder. Do not change them in a test."""

import warnings
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mpppfw
from tests.points import points_in

POLYGON = {
    "type": "Polygon",
    "coordinates": [
        [[10, 40], [30, 40], [30, 60], [20, 70], [10, 60], [10, 40]],
        [[14, 44], [18, 44], [18, 50], [14, 50], [14, 44]],
    ],
}
COARSE = {"name": "bspline", "knots": 3}
# For each kind, the keywords of read_events and of the estimator.
KINDS = {
    "plain": ({"domain": [[10, 30], [40, 70]], "mark": "made"}, {}),
    "shape_only": ({"domain": [[10, 30], [40, 70]], "mark": "made"}, {"shape_only": True}),
    "map": (
        {"domain": POLYGON, "lonlat": True, "outside": "drop", "mark": "size"},
        {"mark": {"name": "binned", "bins": 3}, "shared_baseline": True, "baseline_knots": 6},
    ),
    "continuous": ({"coords": "x", "domain": [[10, 30]], "mark": "size"}, {"mark": "continuous"}),
    "cycle": ({"coords": ["when", "hour"], "periodic": {"hour": 24}}, {"basis": {"name": "gp", "points": 6}}),
    "generic": (
        {"coords": "x", "domain": [[10, 30]], "mark": "made"},
        {"basis": COARSE | {"compiled": False}, "prior": "gp"},
    ),
}


def table(seed=0, subjects=24):
    """Two groups, which differ in place, marks and rate."""
    rng = np.random.default_rng(seed)
    minutes = rng.uniform(2, 6, subjects)
    owner = np.repeat(np.arange(subjects), rng.poisson(minutes * np.resize([20, 30], subjects)))
    group, n = owner % 2, len(owner)
    x, y = rng.beta(1.5 + group, 2.5 - group), rng.beta(2, 1.5, n)
    return pd.DataFrame(
        {
            "subject": [f"{i:03}" for i in owner],
            "name": [f"Zoë {i}" for i in owner],
            "exposure": minutes[owner],
            "x": 10 + 20 * x,
            "y": 40 + 30 * y,
            "when": pd.Timestamp("2024-03-01", tz="Europe/Paris") + pd.to_timedelta(np.rint(x * 5e6), "s"),
            "hour": (rng.vonmises(2.0 * group, 1) * 12 / np.pi) % 24,
            "made": np.where(rng.random(n) < 0.3 + 0.4 * x, "hit", "miss"),
            "size": 100 + 50 * rng.beta(2 + 2 * x, 3),
        }
    )


@cache
def fitted(kind):
    reading, options = KINDS[kind]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mpppfw.MpppfwWarning)
        events = mpppfw.read_events(table(), name="name", **reading)
    model = mpppfw.PointProcessMixture(**{"basis": COARSE, "n_jobs": 1} | options)
    model.fit(events, start=np.arange(events.n_subjects) % 2)
    points = points_in(events.domain, 40, seed=1)
    return SimpleNamespace(model=model, events=events, points=points)


@pytest.fixture(params=list(KINDS))
def case(request):
    return fitted(request.param)


@pytest.fixture
def kind():
    return fitted


@pytest.fixture
def plain():
    return fitted("plain")


@pytest.fixture
def make_table():
    return table


@pytest.fixture
def integrate():
    """A function's integral over a domain, by a rule whose cells ignore the knots."""

    def integral(function, domain):
        unit, weights = domain.quadrature([np.linspace(0, 1, 20)] * len(domain.axes), 4)
        return np.nan_to_num(function(domain.from_unit(unit))) @ weights  # slivers' points may round outside

    return integral
