"""The best partition at each number of clusters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mpppfw.arrays import Floats, Ints
from mpppfw.results.result import Result


@dataclass(frozen=True, eq=False)
class Resolutions:
    n_clusters: Ints  # (levels,) ascending from 1
    labels: Ints  # (levels, subjects), numbered from the largest cluster down
    elbo: Floats  # (levels,)
    chosen: int  # the fit's own number of clusters, which may lie beyond the levels

    @property
    def evidence(self) -> dict[str, float]:
        """The ELBO of each level, under the name of its column."""
        return {f"k{count}": float(elbo) for count, elbo in zip(self.n_clusters, self.elbo, strict=True)}


def find_resolutions(result: Result, refit: Callable[[int], tuple[Ints, float]], most: int) -> Resolutions:
    """`refit` gives the labels and ELBO at a number of clusters. The fit itself is one of the levels."""
    fit, counts = result.fit, np.arange(1, min(most, deepest_level(result)) + 1)
    own = fit.responsibilities.argmax(axis=1), float(fit.elbo_trace[-1])
    labels, elbo = zip(*(own if k == len(fit.weights) else refit(int(k)) for k in counts), strict=True)
    return Resolutions(counts, np.array(labels), np.array(elbo), len(fit.weights))


def deepest_level(result: Result) -> int:
    return int(np.count_nonzero(result.volume.amounts(result.subjects)))


def resolution_table(result: Result, resolutions: Resolutions) -> pd.DataFrame:
    levels = dict(zip(resolutions.evidence, resolutions.labels, strict=True))
    del levels["k1"]
    table = pd.DataFrame({"subject": result.subjects.ids} | levels)
    table.attrs["elbo"] = resolutions.evidence
    return table
