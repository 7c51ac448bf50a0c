"""mpppfw's methods and its peers, on the same data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from experiments.baselines import Baseline
from experiments.benchmark.peers import Flexmix, NotMeasured, bayesian_mixture
from experiments.benchmark.timing import Labeller, Timing, fitter, take_turns
from experiments.common import PAPER_OPTIONS, markdown_table
from mpppfw import Events
from mpppfw.simulation.scores import adjusted_rand_index

TITLES = {
    "default": "mpppfw, default",
    "identical": "mpppfw, `members=identical`",
    "paper": "mpppfw, the paper's method",
    "smoothed_kmeans": "Smoothing and k-means",
    "root_kmeans": "Smoothing, square roots and k-means",
    "bayesian_mixture": "BayesianGaussianMixture on binned counts, after square roots and PCA",
    "flexmix": "R flexmix, Poisson splines on binned counts",
}
_FITS: dict[str, Mapping[str, Any]] = {
    "default": {},
    "paper": PAPER_OPTIONS,
    "identical": {"members": "identical"},
}
_FEATURE_METHODS = {
    "smoothed_kmeans": Baseline(bandwidth=0.045, starts=10).cluster,
    "root_kmeans": Baseline(bandwidth=0.045, root=True, starts=10).cluster,
    "bayesian_mixture": bayesian_mixture,
}


@dataclass(frozen=True)
class Comparison:
    methods: Sequence[str]
    flexmix: Flexmix
    repeats: int
    seed: int

    def table(self, data: Mapping[str, Events]) -> str:
        """Where events have no true labels, the default fit's labels and number of clusters stand in."""
        columns = [self._column(name, events) for name, events in data.items()]
        rows = [
            [TITLES[method], *(cell for column in columns for cell in column[method])]
            for method in self.methods
        ]
        header = [title for name in data for title in (f"{name}: seconds (× default)", "ARI (K)")]
        return markdown_table(["Method", *header], rows)

    def _column(self, name: str, events: Events) -> dict[str, tuple[str, str]]:
        truth = fitter(events, {})() if events.truth is None else events.truth
        n_clusters, here = (
            len(set(truth)),
            [m for m in TITLES if m == "default" or m in set(self.methods) - {"flexmix"}],
        )
        labellers = [self._labeller(method, events, n_clusters) for method in here]
        timings: dict[str, Timing] = dict(zip(here, take_turns(labellers, self.repeats), strict=True))
        column = {}
        for method in self.methods:
            try:
                timing = timings.get(method) or self.flexmix.time(events, n_clusters, self.seed)
            except NotMeasured as reason:
                column[method] = str(reason), "–"
            else:
                column[method] = (
                    f"{timing.seconds:.3f} ({timing.seconds / timings['default'].seconds:,.2f}×)",
                    f"{adjusted_rand_index(truth, timing.labels):.3f} ({timing.n_clusters})",
                )
            print(f"{name}, {method}: {', '.join(column[method])}", flush=True)
        return column

    def _labeller(self, method: str, events: Events, n_clusters: int) -> Labeller:
        if method in _FITS:
            return fitter(events, _FITS[method])
        return partial(_FEATURE_METHODS[method], events, n_clusters, self.seed)
