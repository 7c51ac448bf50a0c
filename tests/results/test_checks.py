import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mpppfw
from mpppfw.estimator import result_of
from mpppfw.results.checks import count_advice
from mpppfw.simulation import get_setting, simulate


def one_cluster(owner, x, **options):
    events = mpppfw.read_events(
        {"subject": owner, "x": x}, domain=[[0, 24]], periodic=options.pop("periodic", None)
    )
    return mpppfw.PointProcessMixture(n_clusters=1, n_jobs=1, **options).fit(events), events


@pytest.fixture(scope="module")
def demo():
    events = simulate(get_setting("demo"), 0)
    return mpppfw.PointProcessMixture(n_jobs=1).fit(events, start=events.truth)


def test_the_check_is_quiet_on_the_models_own_events(case):
    new = case.model.sample(np.full(200, 100 if case.model.shape_only else 4))
    check = case.model.check(new)
    assert check.advice == ()
    assert check.observed.sum() == pytest.approx(new.n_events)
    assert check.expected.sum() == pytest.approx(new.n_events, rel=0.03)
    assert check.residuals.shape == (2, *(len(edges) - 1 for edges in check.edges))
    assert np.isnan(check.residuals).any() == (new.domain.polygon is not None)
    np.testing.assert_allclose(check.misfit, 1, atol=0.6)
    np.testing.assert_allclose(check.dispersion, np.nan if case.model.shape_only else 1, atol=0.45)


def test_the_check_is_quiet_on_a_synthetic_setting(demo):
    assert "no fault" in str(demo.check(simulate(get_setting("demo"), 0)))


@pytest.mark.parametrize("members", ["identical", "varying"])
def test_a_missed_peak_is_shown_where_it_is(members):
    rng = np.random.default_rng(0)
    x, owner = np.r_[rng.uniform(0, 24, 4000), rng.normal(7.4, 0.15, 1000)], rng.integers(20, size=5000)
    model, events = one_cluster(owner, x, basis={"name": "bspline", "knots": 4}, members=members)
    check = model.check(events)
    assert check.edges[0][check.residuals[0].argmax()] == pytest.approx(7.2)
    (advice,) = check.advice
    assert "basis.knots=8" in advice
    assert "shared_baseline" in advice
    assert one_cluster(owner, x, shared_baseline=True, members=members)[0].check(events).advice == ()


def test_a_baseline_that_is_too_coarse_is_given_more_knots():
    rng = np.random.default_rng(0)
    x, owner = np.r_[rng.uniform(0, 24, 4000), rng.normal(7.4, 0.15, 1000)], rng.integers(20, size=5000)
    options = {"basis": {"name": "bspline", "knots": 4}, "shared_baseline": True, "members": "identical"}
    model, events = one_cluster(owner, x, baseline_knots=20, **options)
    assert model.check(events).advice[0].endswith("Try model.baseline_knots=40.")
    finer = one_cluster(owner, x, baseline_knots=40, **options)[0]
    assert finer.check(events).misfit[0] < model.check(events).misfit[0] / 2


@pytest.mark.parametrize(
    ("peaks", "first"), [((7.4, 7.4), "model.shared_baseline"), ((7.4, 17), "basis.knots")]
)
def test_the_baseline_is_advised_first_where_clusters_miss_the_same_detail(peaks, first):
    rng = np.random.default_rng(0)
    owner = rng.integers(20, size=5000)
    x = np.where(
        rng.random(5000) < 0.2, rng.normal(np.take(peaks, owner % 2), 0.15), rng.uniform(0, 24, 5000)
    )
    events = mpppfw.read_events({"subject": owner, "x": x}, domain=[[0, 24]])
    options = {"basis": {"name": "bspline", "knots": 4}, "n_clusters": 2, "members": "varying", "n_jobs": 1}
    with warnings.catch_warnings(action="ignore", category=mpppfw.MpppfwWarning):
        model = mpppfw.PointProcessMixture(**options).fit(events, start=events.subjects % 2)
    assert f"Try {first}" in model.check(events).advice[-1]


def test_scattered_counts_lead_to_varying_members_or_shape_only():
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(200), rng.poisson(rng.gamma(10, 5, 200)))
    x = rng.uniform(0, 24, len(owner))
    model, events = one_cluster(owner, x, members="identical")
    check = model.check(events)
    assert check.dispersion[0] == pytest.approx(events.counts.var(ddof=1) / events.counts.mean(), rel=0.01)
    assert "members=varying" in check.advice[0] and "shape_only" in check.advice[0]
    assert count_advice(result_of(model)) == check.advice
    assert one_cluster(owner, x, members="identical", shape_only=True)[0].check(events).advice == ()
    varying = one_cluster(owner, x, members="varying")[0]
    assert varying.check(events).advice == () and varying.check(events).dispersion[0] == pytest.approx(1, 0.2)
    (advice,) = varying.check(replace(events, exposure=events.exposure / 10)).advice
    assert "data.exposure" in advice


@pytest.mark.parametrize("way", ["shifts", "bursts", "strays"])
def test_members_that_differ_are_a_fault_only_if_they_are_modelled_as_identical(way):
    events = simulate(get_setting(f"{way}_one").scaled(subjects=0.4), 0)
    model = mpppfw.PointProcessMixture(members="identical", shape_only=True, max_clusters=5, n_jobs=1)
    advice = model.fit(events, start=np.arange(len(events)) % 2).check(events).advice
    assert "members=varying" in advice[0] and not any("shared_baseline" in sentence for sentence in advice)
    assert model.set_params(members="varying", shape_only=False).fit(events).check(events).advice == ()


def test_the_variance_of_a_cell_is_that_among_the_members():
    rng = np.random.default_rng(0)
    shares = rng.beta(2, 2, 300)  # of each member's 200 events, in the first half of the day
    owner = np.repeat(np.arange(300), 200)
    x = rng.uniform(0, 12, len(owner)) + 12 * (rng.random(len(owner)) > shares[owner])
    model, events = one_cluster(owner, x, members="varying")
    check = model.check(events)
    cells = np.histogram2d(owner, x, [300, check.edges[0]])[0]
    ratios = check.variance[0] / check.expected[0]
    np.testing.assert_allclose(ratios, cells.var(axis=0, ddof=1) / cells.mean(axis=0), rtol=0.01)
    assert ratios.mean() > 1.5


def test_whole_hours_are_no_fault():
    rng = np.random.default_rng(0)
    hours = np.rint(rng.vonmises(0, 0.7, 8000) * 12 / np.pi) % 24
    model, events = one_cluster(
        rng.integers(40, size=8000), hours, periodic="x", basis={"name": "bspline", "knots": 7}
    )
    assert model.check(events).advice == ()
    assert model.typicality(events).min() > 1e-3


def test_typicality_is_about_uniform_for_new_members(demo):
    p = demo.typicality(simulate(get_setting("demo").scaled(subjects=8), 1))
    assert (p < 0.5).mean() == pytest.approx(0.5, abs=0.1)
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.03)
    assert (p < 0.001).mean() < 0.01


def test_a_new_kind_stands_out_by_volume_or_by_shape(demo):
    new = demo.sample(np.full(10, 2.5))
    for exposure in (new.exposure * 2, new.exposure / 2):
        table = demo.tables(replace(new, exposure=exposure))["assignments"]
        assert table.typicality.max() < 1e-4
        assert table.shape_p.median() > 0.01 or (table.cluster != new.truth).any()
    table = demo.tables(replace(new, points=new.points / 2))["assignments"]
    assert table.typicality.max() < 1e-4
    assert table.count_p.median() > 0.01


def test_subjects_that_all_differ_somewhat_are_not_all_unusual():
    rng = np.random.default_rng(0)

    def subjects(centres):
        owner = np.repeat(np.arange(len(centres)), rng.poisson(rng.gamma(20, 10, len(centres))))
        return owner, rng.normal(centres[owner], 2).clip(0, 24)

    model, _ = one_cluster(*subjects(rng.normal(12, 0.5, 100)))
    owner, x = subjects(np.r_[rng.normal(12, 0.5, 200), 17])
    p = model.typicality(mpppfw.read_events(pd.DataFrame({"subject": owner, "x": x})))
    assert (p[:-1] < 0.001).mean() < 0.04
    assert p[-1] < min(1e-6, p[:-1].min())


def test_among_varying_members_a_new_kind_stands_out_and_new_members_do_not():
    setting = get_setting("traits").scaled(subjects=0.6)
    events, new = simulate(setting, 0), simulate(setting, 1)
    model, left_out = mpppfw.PointProcessMixture(members="varying", n_jobs=1), events.truth[0]
    p = model.fit(events[events.truth != left_out]).typicality(new)
    assert np.median(p[new.truth == left_out]) < 1e-4 and (p[new.truth != left_out] < 0.01).mean() < 0.08
