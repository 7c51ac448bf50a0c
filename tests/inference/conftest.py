import numpy as np
import pytest

from mpppfw.inference.options import Settings
from mpppfw.inference.problem import Setup, make_problem
from mpppfw.inference.source import LocalSource
from mpppfw.inference.workers import Workers
from mpppfw.model.layout import Layout
from mpppfw.plugin.registry import installed
from mpppfw.simulation import get_setting, simulate


@pytest.fixture(scope="session")
def demo():
    return simulate(get_setting("demo"), 0)


@pytest.fixture(scope="session")
def problem_for():
    def build(events, basis="bspline", prior="pspline", optimizer="newton", baseline=None, **settings):
        create, source = installed().create, LocalSource(events)
        totals = source.totals
        parts = create("prior", prior), create("optimizer", optimizer), Settings(**settings)
        mark = create("mark", "categorical").learn(totals.mark_values, totals.mark_counts)
        layout = Layout(events.domain, mark, create("basis", basis))
        return make_problem(Setup(source, totals, *parts, Workers()), layout, baseline)

    return build


@pytest.fixture
def rng():
    return np.random.default_rng(0)
