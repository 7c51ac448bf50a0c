"""How much of a clustering survives resampling, after Hennig's (2007) clusterboot."""

from dataclasses import dataclass

from mpppfw.arrays import Floats, Ints

STABLE = 0.75  # Hennig's mean Jaccard similarity for a valid cluster
DISSOLVED = 0.5  # and for one that is lost


@dataclass(frozen=True, eq=False)
class Stability:
    clusters: Floats  # (clusters,) the mean Jaccard similarity to the most similar cluster of each refit
    subjects: Floats  # (subjects,) the share of refits in which it stays with its cluster
    agreement: float  # the mean adjusted Rand index between the fit and a refit
    n_clusters: Ints  # (repeats,) of each refit

    @property
    def sentence(self) -> str:
        stable, total = int((self.clusters >= STABLE).sum()), len(self.clusters)
        return f"{stable} of the {total} clusters are stable over {len(self.n_clusters)} refits."
