import numpy as np
import pytest

from mpppfw.inference.layout import Layout
from mpppfw.inference.options import Settings
from mpppfw.inference.problem import Method, make_problem
from mpppfw.inference.source import LocalSource
from mpppfw.inference.workers import Workers
from mpppfw.plugin.registry import installed
from mpppfw.simulation import get_setting, simulate


@pytest.fixture(scope="session")
def demo():
    return simulate(get_setting("demo"), 0)


@pytest.fixture(scope="session")
def problem_for():
    def build(events, basis="bspline", prior="pspline", optimizer="newton", baseline=None, **settings):
        create, source = installed().create, LocalSource(events)
        census = source.census
        parts = create("prior", prior), create("optimizer", optimizer), Settings(**settings)
        mark = create("mark", "categorical").learn(census.mark_values, census.mark_counts)
        layout = Layout(events.domain, mark, create("basis", basis))
        return make_problem(Method(source, census, *parts, Workers()), layout, baseline)

    return build


@pytest.fixture
def rng():
    return np.random.default_rng(0)
