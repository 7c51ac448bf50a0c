"""One job of the study: one method on one simulated data set, and its scores."""

import warnings
from dataclasses import dataclass, replace
from time import process_time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import mpppfw
from experiments.baselines import Baseline
from experiments.common import true_labels
from experiments.synthetic.matching import matched_confusion
from experiments.synthetic.oracle import oracle_labels
from experiments.synthetic.settings import STUDY_SETTINGS
from experiments.synthetic.surfaces import GRID, counterparts, coverage, pooled_surfaces, relative_error
from mpppfw.arrays import Floats, Ints, Values
from mpppfw.simulation import SETTINGS, simulate
from mpppfw.simulation.scores import adjusted_rand_index, purity

BASELINES = ("binned_kmeans", "binned_mixture", "smoothed_kmeans", "smoothed_mixture")
FITS = ("default", "from_truth", "paper")
METHODS = (*FITS, "oracle", *BASELINES, "root_kmeans")

_warmed_up: set[str] = set()  # the methods that this process has compiled


@dataclass(frozen=True)
class Job:
    setting: str
    method: str
    seed: int
    options: dict[str, Any]  # of PointProcessMixture or of Baseline


@dataclass(frozen=True)
class Scores:
    purity: float
    ari: float
    n_clusters: int
    confusion: list[list[int]]
    surface_error: float
    seconds: float
    elbo: float | None = None
    converged: bool | None = None
    coverage: float | None = None  # of the 95% intervals, over clusters, marks and the grid
    mark_coverage: float | None = None  # the same, for the probabilities of the marks


def run(job: Job) -> tuple[Scores, Floats]:
    """The scores, and the surfaces found for the true clusters: (clusters, marks, grid points)."""
    events = simulate(STUDY_SETTINGS[job.setting], job.seed)
    # Convergence is recorded in the scores, so a warning for each fit would only bury the progress.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=mpppfw.MpppfwWarning):
        return _run_fit(job, events) if job.method in FITS else _run_labelling(job, events)


def _run_labelling(job: Job, events: mpppfw.Events) -> tuple[Scores, Floats]:
    setting, started = STUDY_SETTINGS[job.setting], process_time()
    if job.method == "oracle":
        labels = oracle_labels(setting, events)
    else:
        labels = Baseline(**job.options).cluster(events, setting.n_clusters, job.seed)
    seconds = process_time() - started
    truth, true = true_labels(events), setting.intensity(GRID)
    surfaces = pooled_surfaces(events, labels, counterparts(truth, labels), true)
    return _score(truth, labels, relative_error(surfaces, true), seconds), surfaces


def _run_fit(job: Job, events: mpppfw.Events) -> tuple[Scores, Floats]:
    model = mpppfw.PointProcessMixture(**job.options, random_state=job.seed, n_jobs=1)
    if job.method not in _warmed_up:
        model.fit(simulate(SETTINGS["demo"]))
        _warmed_up.add(job.method)
    truth, started = true_labels(events), process_time()
    model.fit(events, start=truth if job.method == "from_truth" else None)
    seconds = process_time() - started

    clusters, true = counterparts(truth, model.labels_), STUDY_SETTINGS[job.setting].intensity(GRID)
    surfaces, shares = model.intensity(GRID)[clusters], true / true.sum(axis=1, keepdims=True)
    scores = replace(
        _score(truth, model.labels_, relative_error(surfaces, true), seconds),
        n_clusters=int(model.n_clusters_),
        elbo=float(model.elbo_),
        converged=bool(model.converged_),
        coverage=coverage(model.intensity_interval(GRID, level=0.95), clusters, true),
        mark_coverage=coverage(model.mark_probability_interval(GRID, level=0.95), clusters, shares),
    )
    return scores, surfaces


def _score(truth: Values, labels: Ints, surface_error: float, seconds: float) -> Scores:
    return Scores(
        purity=purity(truth, labels),
        ari=adjusted_rand_index(truth, labels),
        n_clusters=len(np.unique(labels)),
        confusion=matched_confusion(truth, labels).tolist(),
        surface_error=surface_error,
        seconds=seconds,
    )
