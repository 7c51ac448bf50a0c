"""The paper's feature-based competitors, which are given the true number of clusters."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from experiments.features import rates
from mpppfw import Events
from mpppfw.arrays import Ints

_MIXTURE_STARTS = 5


@dataclass(frozen=True)
class Baseline:
    cells: int = 10  # a side
    bandwidth: float | None = None  # as a share of the domain's side; None bins
    covariance: str | None = None  # a Gaussian mixture's covariance type; None runs k-means
    ridge: float = 1e-6  # added to the mixture's variances, as a share of the features' mean variance
    root: bool = False  # take square roots, which evens out Poisson noise; the paper's baselines do not
    starts: int = 20  # of k-means

    def cluster(self, events: Events, n_clusters: int, seed: int) -> Ints:
        features = rates(events, self.cells, self.bandwidth)
        if self.root:
            features = np.sqrt(features)
        if self.covariance is None:
            model = KMeans(n_clusters, n_init=self.starts, random_state=seed)
        else:
            model = GaussianMixture(
                n_clusters,
                covariance_type=self.covariance,
                reg_covar=self.ridge * float(features.var(axis=0).mean()),
                n_init=_MIXTURE_STARTS,
                random_state=seed,
            )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return np.asarray(model.fit_predict(features))
