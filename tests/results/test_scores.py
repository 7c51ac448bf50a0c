from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

import mpppfw
from mpppfw.data.thin import thin
from mpppfw.estimator import result_of
from mpppfw.results.scores import held_out
from mpppfw.simulation import SETTINGS, simulate

pytestmark = pytest.mark.filterwarnings("ignore::mpppfw.MpppfwWarning")


def slow_log_likelihoods(model, events, integrate):
    """From `intensity` alone: (clusters, subjects)."""
    layout = result_of(model).fit.layout
    encoded = layout.encode(events)
    points = layout.domain.from_unit(encoded.points)
    at_events = model.intensity(points)[:, encoded.channel, np.arange(len(points))]
    logs = np.array([np.bincount(events.owner, np.log(row), events.n_subjects) for row in at_events])
    if model.shape_only:
        return logs
    rates = integrate(model.intensity, model.domain_).sum(axis=1)
    return logs + events.counts * np.log(events.exposure) - np.outer(rates, events.exposure)


def test_predict_repeats_the_fit(case):
    tiny = 1e-200  # compare logarithms, since clear clusters would hide an error
    found, fitted = case.model.predict_proba(case.events), case.model.responsibilities_
    np.testing.assert_allclose(np.log(found + tiny), np.log(fitted + tiny), atol=1e-7)
    np.testing.assert_array_equal(case.model.predict(case.events), case.model.labels_)


def test_scores_are_the_mixtures_density(case, integrate):
    model, events = case.model, case.events
    expected = logsumexp(slow_log_likelihoods(model, events, integrate), b=model.weights_[:, None], axis=0)
    np.testing.assert_allclose(model.score_samples(events), expected, atol=2e-3)
    assert model.score(events) == pytest.approx(expected.mean(), abs=2e-3)


def test_the_held_out_score_uses_each_subjects_responsibilities(case, integrate):
    model, (_, test) = case.model, thin(case.events, 0.02, np.random.default_rng(0))
    expected = logsumexp(slow_log_likelihoods(model, test, integrate), b=model.responsibilities_.T, axis=0)
    assert held_out(result_of(model), test) == pytest.approx(expected.sum() / test.n_events, abs=1e-4)
    with pytest.raises(mpppfw.InputError, match="same subjects"):
        held_out(result_of(model), model.sample([1]))


def test_varying_members_held_out_events_are_scored_by_their_own_surfaces(integrate):
    events = simulate(SETTINGS["rates"].scaled(subjects=0.2, exposure=0.5))
    kept, unseen = thin(events, 0.5, np.random.default_rng(0))
    model = mpppfw.PointProcessMixture(members="varying", basis={"name": "bspline", "knots": 4}).fit(kept)
    at_events = model.subject_intensity(unseen.points)[
        unseen.owner, unseen.marks.codes, range(unseen.n_events)
    ]
    rates = integrate(model.subject_intensity, model.domain_).sum(axis=1)
    expected = np.log(at_events * unseen.exposure[unseen.owner]).sum() - rates @ unseen.exposure
    assert held_out(result_of(model), unseen) == pytest.approx(expected / unseen.n_events, abs=1e-4)


def test_shape_only_ignores_exposure(kind):
    model, events = kind("shape_only").model, kind("shape_only").events
    other = replace(events, exposure=events.exposure[::-1] * 7)
    for method in (model.predict_proba, model.score_samples, model.typicality):
        np.testing.assert_array_equal(method(other), method(events))


def test_new_events_take_the_fitted_domain_and_levels(plain, make_table):
    frame = make_table().query("made == 'miss' and x > 15")
    own = mpppfw.read_events(frame, mark="made", domain=plain.model.domain_)
    loose = mpppfw.read_events(frame, mark="made", coords=["y", "x"])
    np.testing.assert_allclose(plain.model.score_samples(loose), plain.model.score_samples(own))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: frame.assign(x=frame.x + 5), "outside the model's domain"),
        (lambda frame: frame.assign(mark=frame.mark.replace("hit", "foul")), "foul"),
        (lambda frame: frame.drop(columns="mark"), "have none"),
        (lambda frame: frame.drop(columns="y"), "coordinates"),
    ],
)
def test_events_that_do_not_suit_the_model_are_explained(plain, make_table, change, words):
    events = mpppfw.read_events(change(make_table().rename(columns={"made": "mark"})))
    with pytest.raises(mpppfw.InputError, match=words):
        plain.model.predict(events)


def test_a_subject_without_exposure_gets_the_weights(plain):
    nobody = plain.model.sample([0.0])
    np.testing.assert_allclose(plain.model.predict_proba(nobody)[0], plain.model.weights_, atol=0.01)
    np.testing.assert_allclose(plain.model.score_samples(nobody), 0, atol=1e-12)
    assert plain.model.typicality(nobody)[0] == 1
