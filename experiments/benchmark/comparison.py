"""mpppfw's three paths and its peers, on the same data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from experiments.baselines import Baseline
from experiments.benchmark.peers import Flexmix, NotMeasured, bayesian_mixture
from experiments.benchmark.timing import Timing, time_fit, time_labelling
from experiments.common import PAPER_OPTIONS, markdown_table
from mpppfw import Events
from mpppfw.simulation.scores import adjusted_rand_index

TITLES = {
    "default": "mpppfw, default",
    "paper": "mpppfw, the paper's method",
    "generic": "mpppfw, generic path",
    "smoothed_kmeans": "Smoothing and k-means",
    "root_kmeans": "Smoothing, square roots and k-means",
    "bayesian_mixture": "BayesianGaussianMixture on binned counts, after square roots and PCA",
    "flexmix": "R flexmix, Poisson splines on binned counts",
}
_FITS: dict[str, Mapping[str, Any]] = {
    "default": {},
    "paper": PAPER_OPTIONS,
    "generic": {"basis": {"name": "bspline", "compiled": False}},
}
_FEATURE_METHODS = {
    "smoothed_kmeans": Baseline(bandwidth=0.045).cluster,
    "root_kmeans": Baseline(bandwidth=0.045, root=True).cluster,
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
        default = time_fit(events, _FITS["default"], self.repeats)
        truth = default.labels if events.truth is None else events.truth
        column = {}
        for method in self.methods:
            try:
                timing = default if method == "default" else self._time(method, events, len(set(truth)))
            except NotMeasured as reason:
                column[method] = str(reason), "–"
            else:
                column[method] = (
                    f"{timing.seconds:.3f} ({timing.seconds / default.seconds:,.1f}×)",
                    f"{adjusted_rand_index(truth, timing.labels):.3f} ({timing.n_clusters})",
                )
            print(f"{name}, {method}: {', '.join(column[method])}", flush=True)
        return column

    def _time(self, method: str, events: Events, n_clusters: int) -> Timing:
        if method in _FITS:
            return time_fit(events, _FITS[method], self.repeats)
        if method == "flexmix":
            return self.flexmix.time(events, n_clusters, self.seed)
        return time_labelling(lambda: _FEATURE_METHODS[method](events, n_clusters, self.seed), self.repeats)
