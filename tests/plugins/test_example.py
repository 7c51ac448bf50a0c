"""The example package, as installed by `make test`. The tutorial's own blocks run it in a sweep."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import mpppfw
from mpppfw.cli.main import main
from mpppfw.plugin.registry import installed
from mpppfw.simulation import get_setting, simulate
from mpppfw.simulation.scores import adjusted_rand_index

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "experiments" / "example_plugin"


@pytest.fixture(scope="module")
def events():
    return simulate(get_setting("demo").scaled(subjects=0.3), 0)


@pytest.fixture
def packaged():
    if "mpppfw-cosine" not in [entry.package for entry in installed().entries("basis")]:
        pytest.skip("run: pip install --no-deps ./experiments/example_plugin")


@pytest.mark.parametrize("name", ["mpppfw_cosine.py", "test_cosine.py", "pyproject.toml"])
def test_the_tutorial_shows_the_package_as_it_is(name):
    assert (EXAMPLE / name).read_text() in (ROOT / "docs" / "writing-a-plugin.md").read_text(encoding="utf-8")


@pytest.mark.usefixtures("packaged")
def test_by_name_and_as_an_unpackaged_instance(events, tmp_path):
    named = mpppfw.PointProcessMixture(basis={"name": "cosine", "bumps": 6}).fit(events)
    assert adjusted_rand_index(events.truth, named.labels_) > 0.8
    named.save(tmp_path / "model.npz")
    assert mpppfw.load(tmp_path / "model.npz").predict(events).tolist() == named.labels_.tolist()

    instance = runpy.run_path(str(EXAMPLE / "mpppfw_cosine.py"))["Cosine"](bumps=6)
    assert installed().describe("basis", instance) is None
    assert mpppfw.PointProcessMixture(basis=instance).fit(events).elbo_ == pytest.approx(named.elbo_)


@pytest.mark.usefixtures("packaged")
def test_from_the_command_line_alone_and_in_a_sweep(events, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    events.to_frames()[0].to_csv("events.csv", index=False)
    command = ["fit", "events.csv", "basis=cosine", "report=false"]
    assert main([*command, "basis.bumps=5", "out=one"]) == 0
    assert mpppfw.load("one/model.npz").basis_.bumps == 5
    assert main([*command, "-m", "basis.bumps=4,5", "out=many"]) == 0
    assert pd.read_csv("many/sweep.csv")["elbo"].nunique() == 2
