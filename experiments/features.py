"""Subjects as vectors, for the methods that cannot read events: counts in cells, and kernel estimates."""

import numpy as np

from mpppfw import Events
from mpppfw.arrays import Floats, Ints

_FINE_CELLS = 40  # smoothing bins first, in cells narrower than any bandwidth in use


def cell_centres(cells: int) -> Floats:
    return (np.arange(cells) + 0.5) / cells


def cell_counts(events: Events, cells: int) -> Ints:
    """Events in a square grid over a 2-D domain: (subjects, marks, cells, cells)."""
    column, row = np.minimum(events.domain.to_unit(events.points) * cells, cells - 1).astype(int).T
    marks, mark = (1, 0) if events.marks is None else (len(events.marks.values), events.marks.codes)
    shape = events.n_subjects, marks, cells, cells
    flat = np.ravel_multi_index((events.owner, mark, column, row), shape)
    return np.bincount(flat, minlength=np.prod(shape)).reshape(shape)


def fine_counts(events: Events) -> Ints:
    return cell_counts(events, _FINE_CELLS)


def smooth(counts: Ints, at: Floats, bandwidth: float) -> Floats:
    """An edge-corrected Gaussian kernel estimate from (..., cells, cells) counts, at `at` × `at`."""
    cells = counts.shape[-1]
    kernel = np.exp(-0.5 * ((at[:, None] - cell_centres(cells)) / bandwidth) ** 2)
    kernel *= cells / kernel.sum(axis=1, keepdims=True)
    return np.asarray(kernel @ counts @ kernel.T)


def rates(events: Events, cells: int, bandwidth: float | None = None) -> Floats:
    """Each subject's intensity on a grid, binned or with a bandwidth smoothed: (subjects, features)."""
    if bandwidth is None:
        estimate: Floats = cell_counts(events, cells) * float(cells**2)
    else:
        estimate = smooth(fine_counts(events), cell_centres(cells), bandwidth)
    exposure = np.where(events.exposure > 0, events.exposure, 1.0)
    return np.asarray(estimate.reshape(events.n_subjects, -1) / exposure[:, None])
