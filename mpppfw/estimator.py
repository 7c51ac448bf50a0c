"""The estimator that users hold."""

import warnings
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mpppfw.data.events import Events
from mpppfw.errors import MpppfwWarning
from mpppfw.inference.backend import open_source
from mpppfw.inference.fit import fit_mixture
from mpppfw.inference.monitor import Checkpoint, Monitor
from mpppfw.inference.options import BACKENDS, SEARCHES, Progress, Settings
from mpppfw.inference.problem import Method
from mpppfw.inference.workers import open_workers, thread_count
from mpppfw.plugin.registry import build, installed


class PointProcessMixture:
    """A Dirichlet process mixture of marked Poisson point processes."""

    def __init__(
        self,
        *,
        basis: Any = "bspline",
        prior: Any = "pspline",
        mark: Any = "categorical",
        optimizer: Any = "newton",
        search: Any = "split_merge",
        max_clusters: int = 50,
        n_clusters: int | None = None,
        concentration: float = 1.0,
        a0: float = 1.0,
        b0: float = 0.005,
        shape_only: bool = False,
        shared_baseline: bool = False,
        baseline_knots: int | None = None,
        tolerance: float = 0.01,
        max_iterations: int = 300,
        backend: Any = "local",
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        for name, value in list(locals().items())[1:]:
            setattr(self, name, value)

    def fit(
        self,
        events: Events,
        y: None = None,
        *,
        start: ArrayLike | None = None,
        progress: Callable[[Progress], None] | None = None,
        checkpoint: str | Path | None = None,
    ) -> Self:
        registry, threads = installed(), thread_count(self.n_jobs)
        settings = Settings(**{field.name: getattr(self, field.name) for field in fields(Settings)})
        basis, mark = registry.create("basis", self.basis), registry.create("mark", self.mark)
        prior, optimizer = registry.create("prior", self.prior), registry.create("optimizer", self.optimizer)
        search, backend = build("search", SEARCHES, self.search), build("backend", BACKENDS, self.backend)
        labels = None if start is None else np.unique(np.asarray(start), return_inverse=True)[1]
        with open_source(events, backend, threads) as source, open_workers(threads) as workers:
            method = Method(source, source.census, prior, optimizer, settings, workers)
            monitor = Monitor(
                progress, None if checkpoint is None else Checkpoint(Path(checkpoint), method.census)
            )
            fit = fit_mixture(
                method, basis, mark, search, labels, np.random.default_rng(self.random_state), monitor
            )
        self._fit = fit
        self.subjects_, self.responsibilities_ = events.subjects, fit.responsibilities
        self.labels_, self.weights_, self.n_clusters_ = (
            fit.responsibilities.argmax(axis=1),
            fit.weights,
            len(fit.weights),
        )
        self.marks_, self.basis_ = list(fit.layout.mark.channels()), fit.layout.basis
        self.elbo_, self.elbo_trace_, self.elbo_terms_ = (
            float(fit.elbo_trace[-1]),
            fit.elbo_trace,
            fit.elbo_terms,
        )
        self.converged_, self.interrupted_, self.warnings_ = (
            fit.converged,
            fit.interrupted,
            list(fit.warnings),
        )
        for message in fit.warnings:
            warnings.warn(message, MpppfwWarning, stacklevel=2)
        return self
