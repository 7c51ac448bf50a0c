import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone, is_clusterer
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

import mpppfw
from mpppfw import InputError, PointProcessMixture


@pytest.fixture
def events(kind):
    return kind("generic").events


def test_scikit_learns_tools_accept_it(plain):
    copy = clone(plain.model)
    assert copy.get_params() == plain.model.get_params()
    assert is_clusterer(copy)
    check_is_fitted(plain.model)
    with pytest.raises(NotFittedError):
        check_is_fitted(copy)


def test_the_constructor_only_stores():
    given = {name: object() for name in inspect.signature(PointProcessMixture).parameters}
    assert vars(PointProcessMixture(**given)) == PointProcessMixture(**given).get_params() == given


def test_set_params_and_repr():
    model, basis = PointProcessMixture(), {"name": "gp"}
    assert repr(model) == "PointProcessMixture()"
    assert model.set_params(basis__points=8, basis=basis, n_clusters=3) is model
    assert repr(model) == "PointProcessMixture(basis={'name': 'gp', 'points': 8}, n_clusters=3)"
    assert basis == {"name": "gp"}
    for key in ("knots", "n_clusters__size"):
        with pytest.raises(ValueError, match="has no"):
            model.set_params(concentration=2, **{key: 1})
    assert model.concentration == 1


def test_a_pickled_model_predicts_the_same(case):
    data = pickle.dumps(case.model)
    np.testing.assert_array_equal(
        pickle.loads(data).score_samples(case.events), case.model.score_samples(case.events)
    )


def test_a_model_fresh_from_its_fit_pickles_no_events(events):
    data = pickle.dumps(PointProcessMixture(n_clusters=1).fit(events))
    assert not any(point.tobytes() in data for point in events.points[:100])


@pytest.mark.parametrize(
    "method", ["predict", "score", "check", "intensity", "mark_mean", "sample", "tables", "save"]
)
def test_an_unfitted_model_says_so(method):
    with pytest.raises(NotFittedError, match="not fitted") as caught:
        getattr(PointProcessMixture(), method)("anything")
    assert isinstance(caught.value, InputError)


def test_a_table_is_not_events(plain, make_table):
    for call in (PointProcessMixture().fit, plain.model.predict, plain.model.tables):
        with pytest.raises(InputError, match=r"got DataFrame.*read_events"):
            call(make_table())


@pytest.mark.parametrize("seed", [None, np.int64(3), np.random.default_rng(0), np.random.RandomState(0)])
def test_every_kind_of_seed(events, seed):
    model = PointProcessMixture(random_state=seed, n_jobs=1)
    labels = model.fit_predict(events)
    assert labels.tolist() == [labels[0], 1 - labels[0]] * 12
    assert model.random_state is seed


@pytest.mark.parametrize("seed", [-1, 0.5, "0", True])
def test_bad_seeds(events, seed):
    with pytest.raises(InputError, match="random_state"):
        PointProcessMixture(random_state=seed).fit(events)


def test_a_start_may_be_in_order_or_by_subject(events):
    labels = ["odd" if int(subject) % 2 else "even" for subject in events.subjects]
    by_subject = pd.Series(labels, events.subjects).sample(frac=1, random_state=0)
    starts = labels, pd.Series(labels), by_subject, by_subject.to_dict()
    assert len({tuple(PointProcessMixture(n_jobs=1).fit(events, start=s).elbo_trace_) for s in starts}) == 1


@pytest.mark.parametrize(
    "start", [[0, 1], 3, np.eye(24), [0] * 23 + [np.nan], {"000": 1}, [[0]] + [[0, 1]] * 23]
)
def test_bad_starts(events, start):
    with pytest.raises(InputError, match="start"):
        PointProcessMixture().fit(events, start=start)


def test_the_estimator_imports_neither_scikit_learn_nor_hydra():
    code = (
        "import sys, mpppfw; mpppfw.PointProcessMixture(); assert not {'sklearn', 'hydra'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def awkward_events(rng):
    subjects, dimensions, n = rng.choice([1, 2, 6]), rng.integers(1, 4), rng.choice([1, 2, 10, 80])
    points = rng.random((n, dimensions))
    style = rng.integers(4)
    points = [points, points.round(), points[rng.integers(min(n, 2), size=n)], points**8][style]
    size, low = 10.0 ** rng.integers(-6, 7), rng.choice([0, -3])
    frame = pd.DataFrame((low + points) * size, columns=list("xyz"[:dimensions]))
    frame["subject"] = rng.integers(subjects, size=n)
    if rng.random() < 0.7:
        frame["mark"] = rng.choice(["a", "b", "c"], n, p=[0.8, 0.17, 0.03])
    exposure = np.r_[10.0 ** rng.uniform(-2, 2, subjects + 1), 0] * 10.0 ** rng.integers(-5, 6)
    roster = pd.DataFrame({"subject": range(subjects + 2), "exposure": exposure})[
        : subjects + rng.integers(3)
    ]
    return mpppfw.read_events(frame, subjects=roster, domain=[[low * size, (low + 1) * size]] * dimensions)


@pytest.mark.filterwarnings("ignore::mpppfw.MpppfwWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_valid_small_table_gives_finite_results(seed, tmp_path):
    rng = np.random.default_rng(seed)
    events = awkward_events(rng)
    options = {"basis": {"name": "bspline", "knots": int(rng.integers(3))}, "shape_only": rng.random() < 0.3}
    if rng.random() < 0.25:
        options |= {"shared_baseline": True, "baseline_knots": 2}
    if events.marks is not None and rng.random() < 0.5:
        options["mark"] = {"name": "categorical", "levels": ["a", "b", "c", "absent"]}
    PointProcessMixture(n_jobs=1, **options).fit(events).save(tmp_path / "model")
    model = mpppfw.load(tmp_path / "model")

    np.testing.assert_allclose(model.responsibilities_.sum(axis=1), 1)
    np.testing.assert_allclose(model.predict_proba(events), model.responsibilities_, atol=1e-8)
    points = np.vstack([events.points[:5], model.domain_.bounds.T])
    results = [
        model.elbo_,
        model.score_samples(events),
        model.intensity(points),
        model.intensity_interval(points),
    ]
    results += [
        model.mark_probability_interval(points),
        model.typicality(events),
        model.check(events).residuals,
    ]
    results += [
        model.tables()["clusters"],
        model.sample(events.counts if model.shape_only else events.exposure).points,
    ]
    assert all(np.isfinite(np.asarray(result, dtype=float)).all() for result in results)
