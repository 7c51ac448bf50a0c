"""Subjects under the fitted clusters: their responsibilities and their log predictive densities."""

import numpy as np
from scipy.special import logsumexp, xlogy

from mpppfw.arrays import Floats
from mpppfw.data.conform import conform
from mpppfw.data.events import Events
from mpppfw.errors import InputError
from mpppfw.inference.distributed.scanned import ScannedEvents
from mpppfw.inference.state import softmax
from mpppfw.results.result import Result
from mpppfw.results.surfaces import LOG_OFFSET, log_form_sums


def conformed(result: Result, events: object) -> Events:
    """The events on the fitted domain, which everything else here and in the checks assumes."""
    if isinstance(events, ScannedEvents):
        raise InputError(
            "Scanned events can only be fitted. Read one file at a time with read_events, and pass that."
        )
    if not isinstance(events, Events):
        raise not_events(events)
    return conform(events, result.domain)


def not_events(given: object) -> InputError:
    return InputError(
        f"Expected Events, but got {type(given).__name__}. Read the table first: "
        "events = mpppfw.read_events(path_or_dataframe, ...)."
    )


def responsibilities(result: Result, events: Events) -> Floats:
    """Step 4 of Algorithm 1, with the surfaces and the sticks held fixed: (subjects, clusters)."""
    fit, surfaces = result.fit, result.surfaces
    design, channels = fit.layout.design(events), np.arange(fit.layout.n_channels)
    exposure = events.counts if result.shape_only else events.exposure
    scores = fit.log_weights[:, None] - np.outer(surfaces.fitted_rates.sum(axis=1), exposure)
    for k, score in enumerate(scores):
        score += design.expected_logs(channels, fit.means[k], surfaces.covariances[k]).sum(axis=0)
    return np.ascontiguousarray(softmax(scores)[0].T)


def log_likelihoods(result: Result, events: Events) -> Floats:
    """Under each cluster's posterior mean intensity, in the user's units: (subjects, clusters).

    Unlike the expected log-likelihood that assigns subjects, this is a normalised density.
    """
    fit, surfaces, counts = result.fit, result.surfaces, events.counts
    encoded, channels = fit.layout.encode(events), np.arange(fit.layout.n_channels)
    design = fit.layout.design_at(encoded)
    logs = np.empty((events.n_subjects, len(fit.means)))
    for k, scales in enumerate(surfaces.scales):
        scaled = surfaces.second_moments(k) * (scales / fit.rates)[:, None, None]
        logs[:, k] = log_form_sums(design, channels, scaled).sum(axis=0)
    common = np.zeros(events.n_subjects)
    common += np.bincount(events.owner, (np.log(fit.rates) - LOG_OFFSET)[encoded.channel], events.n_subjects)
    if fit.baseline is not None:
        common += fit.baseline.log_sums(fit.baseline.layout.design(events))
    if not result.shape_only:
        common += xlogy(counts, events.exposure)
        logs -= np.outer(events.exposure, surfaces.event_rates.sum(axis=1))
    return np.asarray(logs + common[:, None])


def log_predictive(result: Result, events: Events) -> Floats:
    """Of each subject as a new one, whose cluster is drawn by the weights."""
    return np.asarray(logsumexp(log_likelihoods(result, events) + np.log(result.fit.weights), axis=1))


def held_out(result: Result, events: Events) -> float:
    """Nats per event, for further events of the fitted subjects, each under its own responsibilities."""
    events = conformed(result, events)
    if not np.array_equal(events.subjects, result.subjects):
        raise InputError("Held-out events must be of the same subjects as the fit.")
    if events.n_events == 0:
        raise InputError("No event was held out, so there is nothing to score. Hold out a larger share.")
    with np.errstate(divide="ignore"):
        joint = log_likelihoods(result, events) + np.log(result.fit.responsibilities)
    return float(logsumexp(joint, axis=1).sum() / events.n_events)
