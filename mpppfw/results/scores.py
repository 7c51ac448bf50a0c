"""Subjects under the fitted clusters: their responsibilities and their log predictive densities."""

import numpy as np
from scipy.special import logsumexp

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events
from mpppfw.errors import InputError
from mpppfw.inference.state import softmax
from mpppfw.model.members.observed import Observed
from mpppfw.results.anywhere import AnyEvents, summed
from mpppfw.results.result import Result


def responsibilities(result: Result, events: Events) -> Floats:
    """Step 4 of Algorithm 1, with all else held fixed: (subjects, clusters)."""
    fit = result.fit
    scores = fit.members.expected_log_likelihoods(fit.surfaces, events) + fit.log_weights[:, None]
    return np.ascontiguousarray(softmax(scores)[0].T)


def embedding(result: Result, events: Events) -> Floats:
    """(subjects, directions)."""
    labels = responsibilities(result, events).argmax(axis=1)
    return result.fit.members.embed(result.surfaces, Observed.of(result.surfaces, events), labels)


def log_likelihoods(result: Result, events: Events) -> Floats:
    """(subjects, clusters)."""
    return result.fit.members.log_densities(result.surfaces, events, result.fit.log_weights).T


def log_predictive(result: Result, events: Events) -> Floats:
    """Of each subject as a new one, whose cluster is drawn by the weights."""
    return np.asarray(logsumexp(log_likelihoods(result, events) + np.log(result.fit.weights), axis=1))


def held_out(result: Result, events: AnyEvents) -> float:
    """Nats per event, for further events of the fitted subjects, each under what the fit knows of it."""
    if not np.array_equal(events.subjects, result.subjects.ids):
        raise InputError("Held-out events must be of the same subjects as the fit.")
    if events.n_events == 0:
        raise InputError("No event was held out, so there is nothing to score. Hold out a larger share.")
    nats, count = summed(_further, result, events)
    return float(nats / count)


def _further(result: Result, events: Events, rows: Ints) -> Floats:
    """The log density of further events of the fitted subjects at these rows, and their number."""
    fit = result.fit
    logs = fit.members.take(rows).further_log_densities(fit.surfaces, events, fit.responsibilities[rows])
    return np.array([logs.sum(), events.n_events])
