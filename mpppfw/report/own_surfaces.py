"""Subjects' own surfaces on the main view, compressed so that the page can hold those of 100,000."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, Self

import numpy as np
from scipy.linalg import qr

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.report.grid import cell_centres, filled, in_domain
from mpppfw.report.packing import packed
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.uncertainty import resized
from mpppfw.results.places import Places
from mpppfw.results.result import Result

# By the numbers of coordinates and of the mark's axes: cells along the view's axes, then along the others.
_CELLS = {(1, 0): (200,), (1, 1): (120, 16), (2, 0): (64, 64), (2, 1): (40, 40, 10), (3, 0): (36, 36, 16)}
_SAMPLE = 300  # subjects whose whole surfaces give the patterns
_ERROR = 0.003  # that a sampled surface's root may have, as a share of its size
_MOST_PATTERNS = 64
_MOST_SCORES = 2_000_000  # of all subjects together


def own_intensities(result: Result, rows: Ints, points: Floats) -> Iterator[Floats]:
    """Of a few subjects at a time: (subjects, marks, points), in the unit cube of every axis."""
    places = Places(result.surfaces, points, np.ones(len(points), bool))
    for run in row_ranges(len(rows), result.fit.layout.n_channels * len(points) // 2):
        yield places.of_subjects(result, rows[run])


@dataclass(frozen=True, eq=False)
class OwnSurfaces:
    """A subject's intensity of all marks together is close to (size · scores @ patterns)².

    The patterns are the principal components of a sample of the subjects. Every subject's scores come from
    its surface at a few cells that tell those patterns apart.
    """

    clusters: Floats  # (clusters, *cells) their intensities
    patterns: Floats  # (patterns, *cells)
    scores: Floats  # (subjects, patterns), each row of length 1
    sizes: Floats  # (subjects,)
    watched: Bools  # (clusters, *cells) whether any member was

    @classmethod
    def of(cls, maker: PanelMaker) -> Self:
        result, domain, shown = maker.grid.result, maker.grid.domain, len(maker.main)
        every = _CELLS.get(
            (len(result.domain.axes), len(maker.mark_axes)), (24, 24) + (6,) * (len(domain.axes) - 2)
        )
        cells, slices = every[:shown], every[shown:]
        points = cell_centres(every).reshape(prod(cells), prod(slices), -1)
        inside = np.asarray(
            in_domain(domain, points.reshape(-1, len(every))).reshape(*cells, -1).any(axis=-1)
        )
        points = points[inside.ravel()]
        thickness = prod(
            (axis.high - axis.low) / n for axis, n in zip(domain.axes[shown:], slices, strict=True)
        )

        def on_view(intensities: Floats) -> Floats:
            totals = intensities.sum(axis=1).reshape(len(intensities), -1, prod(slices))
            return np.asarray(totals.sum(axis=2) * thickness)

        def roots(rows: Ints, at: Floats) -> Floats:
            parts = own_intensities(result, rows, at.reshape(-1, len(every)))
            return np.asarray(np.sqrt(np.concatenate([on_view(part) for part in parts])))

        def on_grid(values: Floats) -> Floats:
            whole = np.zeros((len(values), *cells))
            whole[:, inside] = values
            return filled(whole, inside)

        everyone = np.arange(len(result.subjects))
        most = int(np.clip(_MOST_SCORES // len(everyone), 8, _MOST_PATTERNS))
        patterns, telling = _patterns(roots(_sample(maker.grid.labels, result.subjects.counts), points), most)
        scores = roots(everyone, points[telling]) @ np.linalg.pinv(patterns[:, telling])
        sizes = np.maximum(np.linalg.norm(scores, axis=1), 1e-300)
        clusters = on_view(result.surfaces.intensity(points.reshape(-1, len(every))))
        watched = resized(maker.grid.watched(maker.main).astype(float), list(cells)) > 0.5
        return cls(on_grid(clusters), on_grid(patterns), scores / sizes[:, None], sizes, watched)

    def for_script(self) -> dict[str, Any]:
        unit = float(self.clusters.max()) or 1.0  # keeps the values within single precision
        return {
            "cells": self.clusters.shape[1:],
            "unit": unit,
            "clusters": packed(np.sqrt(self.clusters / unit), 16),
            "patterns": packed(self.patterns, 16),
            "scores": packed(self.scores, 16),
            "sizes": packed(self.sizes / np.sqrt(unit), 32),
            "watched": None if self.watched.all() else packed(self.watched.astype(int), 8),
        }


def _sample(labels: Ints, counts: Ints) -> Ints:
    """From each cluster in turn, those with the most events first, since they stray furthest from it."""
    order = np.lexsort((-counts, labels))
    ranks = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return np.asarray(order[np.argsort(ranks, kind="stable")[:_SAMPLE]])


def _patterns(roots: Floats, most: int) -> tuple[Floats, Ints]:
    """Of (subjects, cells) roots: the principal components, and the cells that tell them apart."""
    roots = roots / np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-300)
    left, lengths, components = np.linalg.svd(roots, full_matrices=False)
    errors = np.cumsum((left * lengths)[:, ::-1] ** 2, axis=1).max(axis=0)  # of leaving out the last ones
    n = int(np.clip(np.count_nonzero(errors > _ERROR**2), 1, most))
    spare = components[: 3 * n]  # more cells than patterns, so that what the patterns miss does not mislead
    return components[:n], np.asarray(qr(spare, mode="r", pivoting=True)[1][: len(spare)], np.int64)
