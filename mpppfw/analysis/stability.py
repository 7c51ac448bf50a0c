"""How much of a clustering survives resampling, after Hennig's (2007) clusterboot.

Each repeat draws a bootstrap sample of the subjects, and fits those drawn, each once, from a cold start.
A subject drawn twice would count as two that agree exactly, which is evidence for a cluster of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from mpppfw.arrays import Floats, Ints
from mpppfw.data.messages import counted, first
from mpppfw.results.result import Result
from mpppfw.results.tables import fit_tables

STABLE = 0.75  # Hennig's mean Jaccard similarity for a valid cluster
DISSOLVED = 0.5  # and for one that is lost


@dataclass(frozen=True, eq=False)
class Stability:
    clusters: Floats  # (clusters,) the mean Jaccard similarity to the most similar cluster of each refit
    subjects: Floats  # (subjects,) the mean probability that refits give it of staying in its cluster
    agreement: float  # the mean adjusted Rand index between the fit and a refit
    n_clusters: Ints  # (repeats,) of each refit

    @property
    def sentence(self) -> str:
        verdicts = np.array([verdict_on(cluster) for cluster in self.clusters])
        stable, total = int((verdicts == "stable").sum()), len(verdicts)
        fewest, most = int(self.n_clusters.min()), int(self.n_clusters.max())
        found = counted(most, "cluster") if fewest == most else f"{fewest} to {most} clusters"
        opening = f"{counted(len(self.n_clusters), 'refit')} to resampled subjects found {found}."
        if total == 1:
            return opening
        verdict = (
            f"All {total} clusters are stable"
            if stable == total
            else f"{stable or 'None'} of the {total} clusters {'is' if stable < 2 else 'are'} stable"
        )
        lost = np.flatnonzero(verdicts == "dissolves").tolist()
        dissolve = f"cluster {lost[0]} dissolves" if len(lost) == 1 else f"clusters {first(lost, 8)} dissolve"
        return (
            f"{opening} {verdict}{f', and {dissolve}' if lost else ''}. "
            f"On average {self.subjects.mean():.0%} of the subjects stay in their cluster."
        )


def verdict_on(stability: float) -> str:
    """By the two decimals that are shown, so that the word never contradicts the figure."""
    shown = round(float(stability), 2)
    return "stable" if shown >= STABLE else "loose" if shown >= DISSOLVED else "dissolves"


def measure_stability(
    labels: Ints,
    n_clusters: int,
    counts: Ints,
    refit: Callable[[Ints], Floats],
    repeats: int,
    rng: np.random.Generator,
) -> Stability:
    """`refit` gives every subject's responsibilities under a fit to those at some positions."""
    similarity, staying, seen = np.zeros(n_clusters), np.zeros(len(labels)), np.zeros(n_clusters)
    agreement, found = np.empty(repeats), np.empty(repeats, np.int64)
    for repeat in range(repeats):
        belonging = refit(rows := _drawn(counts, rng))
        found[repeat] = width = belonging.shape[1]
        pairs = labels[rows] * width + belonging[rows].argmax(axis=1)
        shared = np.bincount(pairs, minlength=n_clusters * width).reshape(n_clusters, width)
        jaccard = shared / np.maximum(shared.sum(axis=1)[:, None] + shared.sum(axis=0) - shared, 1)
        similarity += jaccard.max(axis=1)
        seen += shared.any(axis=1)  # a sample says nothing of a cluster from which it drew nobody
        # One to one, so that the members of a cluster that is swallowed by another count as having moved.
        for cluster, heir in zip(*linear_sum_assignment(jaccard, maximize=True), strict=True):
            if shared[cluster, heir]:
                staying += belonging[:, heir] * (labels == cluster)
        agreement[repeat] = _adjusted_rand_index(shared)
    seen = np.maximum(seen, 1)
    return Stability(similarity / seen, np.minimum(staying / seen[labels], 1), float(agreement.mean()), found)


def stability_tables(result: Result, stability: Stability) -> dict[str, pd.DataFrame]:
    """The fit's two tables, each with one more column."""
    tables = fit_tables(result)
    return {
        "clusters": tables["clusters"].assign(stability=stability.clusters),
        "assignments": tables["assignments"].assign(stability=stability.subjects),
    }


def _drawn(counts: Ints, rng: np.random.Generator) -> Ints:
    """The distinct subjects of a bootstrap sample that has some events."""
    while True:
        rows = np.unique(rng.integers(len(counts), size=len(counts)))
        if counts[rows].any():
            return rows


def _adjusted_rand_index(shared: Ints) -> float:
    """From the table of counts. Importing scikit-learn's would take longer than the refits of a small fit."""
    both, own, other, everyone = (
        float((sizes * (sizes - 1.0)).sum())
        for sizes in (shared, shared.sum(axis=1), shared.sum(axis=0), shared.sum(keepdims=True))
    )
    chance, most = own * other / max(everyone, 1), (own + other) / 2
    return 1.0 if most == chance else (both - chance) / (most - chance)
