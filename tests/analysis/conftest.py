"""The small fitted models that the tests of the results use, and one for each kind of members."""

from functools import cache
from types import SimpleNamespace

import pytest

import mpppfw
from mpppfw.simulation import get_setting, simulate
from tests.results.conftest import case, kind, make_table, plain

__all__ = ["case", "kind", "make_table", "plain"]


@cache
def _fitted(members):
    setting = get_setting("traits" if members == "varying" else "demo")
    events = simulate(setting.scaled(subjects=0.5), 0)
    model = mpppfw.PointProcessMixture(basis={"name": "bspline", "knots": 4}, members=members, n_jobs=1)
    return SimpleNamespace(model=model.fit(events), events=events)


@pytest.fixture(params=["identical", "varying"])
def either(request):
    return _fitted(request.param)


@pytest.fixture
def varying():
    return _fitted("varying")
