"""A numeric mark cut into intervals, with a surface for each."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from mpppfw import InputError, MpppfwWarning
from mpppfw.plugin import Floats, Ints, Mark, Values

from .categorical import MOST_LEVELS
from .none import Unmarked
from .numeric import as_numbers, require_marks


@dataclass(frozen=True)
class Binned(Mark):
    """A surface for each interval of a numeric mark."""

    bins: int = 4  # intervals with about equally many events, unless edges are given
    edges: Sequence[float] | None = None  # where to cut, ascending; the first and last intervals are open

    def __post_init__(self) -> None:
        if not 1 <= self.bins <= MOST_LEVELS:
            raise InputError(f"mark.bins is {self.bins}; give a number from 1 to {MOST_LEVELS}.")
        edges = np.array(() if self.edges is None else self.edges, dtype=float)
        if len(edges) >= MOST_LEVELS:
            raise InputError(f"mark.edges has {len(edges):,} entries; give at most {MOST_LEVELS - 1}.")
        if not (edges[1:] > edges[:-1]).all():
            raise InputError(f"mark.edges is {edges.tolist()}; give them in ascending order, each once.")

    def learn(self, values: Values, counts: Ints) -> Self:
        require_marks("binned", values)
        numbers = as_numbers("binned", values)
        if self.edges is None:
            edges = _quantile_edges(numbers, counts, min(self.bins, len(numbers)))
            if len(numbers) < self.bins:
                message = f"mark.bins is {self.bins}, but there are only {len(numbers)} distinct marks."
                warnings.warn(message, MpppfwWarning, stacklevel=2)
        else:
            edges = _inner_edges(self.edges, numbers[0], numbers[-1])
        return replace(self, bins=len(edges) + 1, edges=tuple(edges))

    def channels(self) -> Sequence[str]:
        if not self.edges:
            return Unmarked().channels()
        spellings = ([f"{edge:.{digits}g}" for edge in self.edges] for digits in range(6, 18))
        texts = next(texts for texts in spellings if len(set(texts)) == len(texts))
        return [
            f"below {texts[0]}",
            *(f"[{low}, {high})" for low, high in pairwise(texts)),
            f"from {texts[-1]}",
        ]

    def encode(self, values: Values) -> tuple[Ints, Floats]:
        channels = np.searchsorted(self.edges or (), as_numbers("binned", values), side="right")
        return channels, np.empty((len(values), 0))


def _quantile_edges(values: Floats, counts: Ints, bins: int) -> list[float]:
    """Each cut shares out what is left, so that a heavy tie fills one bin and leaves none empty."""
    below = np.concatenate([[0], np.cumsum(counts)])
    cut, edges = 0, []
    for left in range(bins, 1, -1):
        target = below[cut] + (below[-1] - below[cut]) / left
        cut += 1 + int(np.abs(below[cut + 1 : len(values) - left + 2] - target).argmin())
        edges.append(float(values[cut]))
    return edges


def _inner_edges(edges: Sequence[float], low: float, high: float) -> list[float]:
    """Edges that span the data are read as a histogram's, whose last bin includes its upper edge."""
    spanning = len(edges) > 1 and edges[0] <= low and edges[-1] >= high
    inner = [float(edge) for edge in (edges[:-1] if spanning else edges) if low < edge <= high]
    if edges and not inner:
        raise InputError(
            f"mark.edges is {list(edges)}, which puts every event in one bin: the marks run from {low:g} to "
            f"{high:g}. Give an edge between those."
        )
    return inner
