"""Varying members work with every part, option and kind of data, and give every answer afterwards."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpppfw
from experiments.benchmark.bases import RadialBumps
from mpppfw import PointProcessMixture, read_events
from mpppfw.report.page import write_report

N = 24
WINDOW = {"window": {"x": [0, "stop"]}, "outside": "drop"}
CASES = {  # the model's options, and the keys for reading
    "gp": ({"basis": "gp", "prior": "gp"}, {}),
    "no mark, by cvxpy": ({"mark": "none", "optimizer": "cvxpy"}, {}),
    "binned, by lbfgsb": ({"mark": {"name": "binned", "bins": 3}, "optimizer": "lbfgsb"}, {"mark": "size"}),
    "continuous, in windows": ({"mark": "continuous"}, WINDOW | {"mark": "size"}),
    "restarts": ({"search": {"name": "restarts", "starts": 2}}, {}),
    "shape only, on a baseline": ({"shape_only": True, "shared_baseline": True}, WINDOW),
    "a fixed number, on a cycle": ({"n_clusters": 2}, {"periodic": "x"}),
    "rounded and counted": ({}, {"coords": ["cell"], "count": "n"}),
    "from an origin": ({}, {"coords": ["late"], "origin": {"late": "onset"}}),
}


def two_groups(**keys):
    rng = np.random.default_rng(0)
    owner = np.arange(N).repeat(rng.poisson(80 * rng.lognormal(0, 0.5, N)))
    group = owner % 2
    x = np.abs(group - rng.beta(2 * rng.lognormal(0, 0.15, N)[owner], 5))
    table = pd.DataFrame({"subject": owner, "x": x, "mark": rng.binomial(1, 0.3 + 0.4 * group)})
    table = table.assign(size=rng.normal(group), n=rng.integers(1, 3, len(x)), cell=x.round(1))
    table = table.assign(onset=3.0 * owner, late=x + 3 * owner, stop=1 - owner % 5 / 20)
    return read_events(table, **{"coords": ["x"], "domain": [[0, 1]], "count": False} | keys)


def assert_answers(model, events):
    points = events.points[:5]
    assert_allclose(model.predict_proba(events), model.responsibilities_, atol=1e-3)
    assert_allclose(model.transform(events), model.embedding_, atol=1e-6)
    (low, high), mean = model.intensity_interval(points), model.intensity(points)
    assert ((low <= mean) & (mean <= high)).all()
    assert (model.subject_intensity(points) > 0).all()
    assert np.isfinite(model.score_samples(model.sample([2, 3]))).all()
    typicality = model.typicality(events)[events.counts > 0]
    assert ((typicality >= 0) & (typicality <= 1)).all()
    assert np.isfinite(model.check(events).expected).all()


@pytest.mark.parametrize("case", CASES)
def test_options_and_data(case, tmp_path):
    options, keys = CASES[case]
    events = two_groups(**keys)
    model = PointProcessMixture(**{"basis": {"name": "bspline", "knots": 4}} | options).fit(events)
    assert (model.members_, model.converged_) == ("varying", True)
    assert set(model.labels_[::2]).isdisjoint(model.labels_[1::2])
    assert model.n_clusters_ <= 3  # among so few subjects, chance cuts a group in one data set of 16
    assert_answers(model, events)
    assert model.check(events).expected.sum() == pytest.approx(events.n_events, rel=0.1)
    model.save(tmp_path / "model.npz")
    assert_allclose(mpppfw.load(tmp_path / "model.npz").score_samples(events), model.score_samples(events))


def test_a_third_partys_basis_from_a_start():
    events, start = two_groups(), np.arange(N) % 2
    model = PointProcessMixture(basis=RadialBumps(bumps=6), members="varying").fit(events, start=start)
    assert (model.labels_ == (model.labels_[0] + start) % 2).all()
    assert_answers(model, events)


@pytest.mark.filterwarnings("ignore:.*only one event", "error::RuntimeWarning")
@pytest.mark.parametrize("counts", [[1], [50], [50, 30], [30, 0], [1] * 30, [0, 1, 0, 0, 2] * 8])
@pytest.mark.parametrize(("members", "shape_only"), [("varying", False), ("varying", True), ("auto", False)])
def test_tiny_data(counts, members, shape_only, tmp_path):
    owner = np.arange(len(counts)).repeat(counts)
    table = pd.DataFrame({"subject": owner, "x": np.random.default_rng(0).random(len(owner))})
    events = read_events(table, subjects=pd.DataFrame({"subject": range(len(counts))}), domain=[[0, 1]])
    model = PointProcessMixture(members=members, shape_only=shape_only).fit(events)
    assert model.n_clusters_ <= 1 + (0 in counts)
    assert_answers(model, events)
    if counts == [50] and members == "varying":
        write_report(model, events, tmp_path)
        assert "1 subject" in (tmp_path / "report.html").read_text(encoding="utf-8")
