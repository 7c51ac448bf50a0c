"""Subjects under the fitted clusters: their responsibilities and their log predictive densities."""

import numpy as np
from scipy.special import logsumexp

from mpppfw.arrays import Floats
from mpppfw.data.conform import held_to
from mpppfw.data.events import Events
from mpppfw.distributed.scanned import ScannedEvents
from mpppfw.errors import InputError
from mpppfw.inference.state import softmax
from mpppfw.model.members.observed import Observed
from mpppfw.results.result import Result


def conformed(result: Result, events: object) -> Events:
    """The events on the fitted domain, which everything else here and in the checks assumes."""
    if isinstance(events, ScannedEvents):
        raise InputError(
            "Scanned events can only be fitted. Read one file at a time with read_events, and pass that."
        )
    if not isinstance(events, Events):
        raise not_events(events)
    has_exposures = result.columns.exposure is not None and bool((result.subjects.exposure != 1).any())
    return held_to(
        events, result.domain, result.columns, has_exposures and not result.parameters["shape_only"]
    )


def not_events(given: object) -> InputError:
    return InputError(
        f"Expected Events, but got {type(given).__name__}. Read the table first: "
        "events = mpppfw.read_events(path_or_dataframe, ...)."
    )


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


def held_out(result: Result, events: Events) -> float:
    """Nats per event, for further events of the fitted subjects, each under what the fit knows of it."""
    events = conformed(result, events)
    if not np.array_equal(events.subjects, result.subjects.ids):
        raise InputError("Held-out events must be of the same subjects as the fit.")
    if events.n_events == 0:
        raise InputError("No event was held out, so there is nothing to score. Hold out a larger share.")
    logs = result.fit.members.further_log_densities(result.surfaces, events, result.fit.responsibilities)
    return float(logs.sum() / events.n_events)
