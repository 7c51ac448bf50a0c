"""Whether clusters have gaps between them, or are only cuts through a continuum."""

from dataclasses import dataclass

from mpppfw.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Separation:
    gaps: Floats  # (clusters, clusters) how far the density of subjects falls between two: 0 to 1
    groups: Ints  # (clusters,) equal for clusters that no gap parts
    is_continuum: bool
    sentence: str | None
