"""Subjects with windows of their own, from the search to the model file."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import logsumexp

import mpppfw
from mpppfw import PointProcessMixture, read_events
from mpppfw.simulation.scores import adjusted_rand_index


def rate(t, group):
    return 300 * (1 + 0.8 * np.sin(6 * np.pi * t + 2 * np.pi * group / 3))


def watched(n=60, groups=3, volumes=1.0, **keys):
    """All are watched early on, and few to the end."""
    rng = np.random.default_rng(0)
    subjects = pd.DataFrame({"subject": range(n), "group": np.arange(n) % groups})
    subjects["start"], subjects["stop"] = rng.uniform(0, 0.1, n), 0.3 + 0.7 * rng.random(n) ** 2
    owner = np.arange(n).repeat(rng.poisson(540 * volumes, n))
    rows = subjects.iloc[owner].assign(t=rng.random(len(owner)), x=rng.random(len(owner)))
    rows = rows[
        rows["t"].between(rows["start"], rows["stop"])
        & (540 * rng.random(len(owner)) < rate(rows["t"], rows["group"]))
    ]
    keys = {"coords": ["t"], "domain": [[0, 1]], "window": {"t": ["start", "stop"]}} | keys
    return read_events(rows[["subject", "t", "x"]], subjects=subjects, truth="group", **keys)


@pytest.fixture(scope="module")
def fitted():
    events = watched()
    return PointProcessMixture().fit(events), events


def test_surfaces_keep_their_level_and_intervals_widen(fitted):
    model, events = fitted
    assert adjusted_rand_index(events.truth, model.labels_) == 1
    t = np.linspace(0.05, 0.85, 81)
    truth = np.array([rate(t, events.truth[model.labels_ == k][0]) for k in range(3)])
    ratio, (low, high) = model.intensity(t)[:, 0] / truth, model.intensity_interval(t)
    assert ratio[:, -20:].mean() == pytest.approx(1, abs=0.1)
    widths = np.sqrt(high) - np.sqrt(low)
    assert widths[..., -10:].mean() > 1.5 * widths[..., 10:20].mean()


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({"basis": "gp"}, {}),
        ({"shared_baseline": True}, {}),
        ({"n_clusters": 3}, {}),
        ({"search": "restarts", "max_clusters": 6}, {}),
        ({}, {"periodic": "t"}),
        (
            {},
            {
                "coords": ["t", "x"],
                "domain": shapely.Polygon([(0, 0), (1, 0), (1, 0.5), (0, 1)]),
                "outside": "drop",
            },
        ),
    ],
)
def test_groups_are_found_whatever_the_windows(options, keys):
    events = watched(**keys)
    model = PointProcessMixture(**options).fit(events)
    assert adjusted_rand_index(events.truth, model.labels_) == 1
    np.testing.assert_allclose(model.predict_proba(events), model.responsibilities_, atol=1e-6)


def test_shape_only_ignores_volume_and_windows():
    events = watched(volumes=np.exp(np.random.default_rng(1).normal(0, 0.7, 60)))
    model = PointProcessMixture(shape_only=True).fit(events)
    assert (adjusted_rand_index(events.truth, model.labels_), model.converged_) == (1, True)
    np.testing.assert_allclose(model.predict_proba(events), model.responsibilities_, atol=1e-6)
    t = np.linspace(0.1, 0.7, 61)
    ratio = model.intensity(t)[model.labels_[0], 0] / (rate(t, 0) / 300)
    np.testing.assert_allclose([ratio[:20].mean(), ratio[-20:].mean()], 1, atol=0.15)
    drawn = model.sample(events.counts, windows=events.windows)
    np.testing.assert_array_equal(drawn.counts, events.counts)
    assert model.check(drawn).advice == ()
    assert model.check(drawn).expected.sum() == pytest.approx(events.n_events, rel=0.01)


def test_one_group_stays_one():
    assert PointProcessMixture().fit(watched(groups=1)).n_clusters_ == 1


@pytest.mark.filterwarnings("ignore:.*windows seem to differ")
def test_whole_windows_change_nothing():
    one, other = (PointProcessMixture().fit(watched(12, window=window)) for window in ([-1, 2], None))
    assert one.elbo_ == pytest.approx(other.elbo_, abs=0.1)


def test_scores_integrate_over_the_window(fitted):
    model, events = fitted
    grids = np.linspace(*events.windows[:, 0].T, 401, axis=1)
    masses = np.trapezoid(model.intensity(grids.ravel()).reshape(3, -1, 401), grids)
    logs = np.array([np.bincount(events.owner, np.log(own[0])) for own in model.intensity(events.points)])
    expected = logsumexp(logs - masses + np.log(model.weights_)[:, None], axis=0)
    np.testing.assert_allclose(model.score_samples(events), expected, atol=0.01)


def test_drawn_subjects_keep_to_their_windows_and_pass_the_checks(fitted):
    model, events = fitted
    windows = np.tile(events.windows, (5, 1, 1))
    drawn = model.sample(np.ones(300), windows=windows)
    assert ((drawn.points >= windows[drawn.owner, :, 0]) & (drawn.points <= windows[drawn.owner, :, 1])).all()
    assert drawn.n_events == pytest.approx(5 * events.n_events, rel=0.08)
    assert 0.35 < np.median(model.typicality(drawn)) < 0.75
    check = model.check(drawn)
    assert check.advice == ()
    assert check.expected.sum() == pytest.approx(drawn.n_events, rel=0.02)


def test_the_model_file_keeps_them(fitted, tmp_path):
    model, events = fitted
    model.save(tmp_path / "model.npz")
    loaded = mpppfw.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded._result.subjects.windows, events.windows)
    assert loaded._result.columns.window == {"t": ["start", "stop"]}
    np.testing.assert_array_equal(loaded.typicality(events), model.typicality(events))
