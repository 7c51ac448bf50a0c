"""Subjects' own surfaces on the main view, in pieces from which the page's script composes any one."""

from dataclasses import dataclass
from math import prod
from typing import Any, Self

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.report.grid import cell_centres, filled, in_domain
from mpppfw.report.packing import packed
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.results.result import Result

_CELLS = {1: 200, 2: 64}  # along each axis of the view, by their number
_SLICES = 12  # along an axis that is integrated out
_MOST_VALUES = 500_000


def embedding_of(result: Result) -> Floats:
    """Each subject lies among the clusters' surfaces, by its probability of each."""
    roots = result.surfaces.means.reshape(len(result.fit.weights), -1)
    left, sizes, _ = np.linalg.svd(roots - roots.mean(axis=0), full_matrices=False)
    return np.asarray(result.fit.responsibilities @ (left * sizes)[:, : max(len(roots) - 1, 1)])


def pieces(result: Result, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Roots, directions, scores and factors."""
    roots = np.sqrt(result.surfaces.intensity(points))
    return roots, roots[:0], np.zeros((len(result.subjects), 0)), np.ones(len(result.subjects))


@dataclass(frozen=True, eq=False)
class OwnSurfaces:
    """A subject's intensity is its factor times the sum over layers of (root + scores @ directions)².

    The layers are the marks, and slices of the axes that the view does not show.
    """

    clusters: Floats  # (clusters, *cells) their mean intensities
    roots: Floats  # (clusters, layers, *cells)
    directions: Floats  # (directions, layers, *cells)
    scores: Floats  # (subjects, directions)
    factors: Floats  # (subjects,)

    @classmethod
    def of(cls, maker: PanelMaker) -> Self:
        result, domain, shown = maker.grid.result, maker.grid.domain, len(maker.main)
        slices = [_SLICES if len(domain.axes) <= 3 else _SLICES // 2] * (len(domain.axes) - shown)
        n_surfaces = maker.grid.n_clusters + pieces(result, np.full((1, len(domain.axes)), 0.5))[1].shape[0]
        n_layers = min(len(maker.grid.levels) * prod(slices), n_surfaces)
        side = int(np.clip((_MOST_VALUES / (n_surfaces * n_layers)) ** (1 / shown), 20, _CELLS[shown]))
        cells = [side] * shown
        points = cell_centres(cells + slices)
        inside = np.asarray(in_domain(domain, points).reshape(*cells, -1).any(axis=-1))
        thickness = prod(
            (axis.high - axis.low) / n for axis, n in zip(domain.axes[shown:], slices, strict=True)
        )

        def layered(values: Floats) -> Floats:
            layers = np.moveaxis(values.reshape(len(values), -1, prod(cells), prod(slices)), 3, 2)
            return filled(layers.reshape(len(values), -1, *cells), inside)

        roots, directions, scores, factors = pieces(result, points)
        stack = layered(np.concatenate([roots, directions])) * np.sqrt(thickness)
        if stack.shape[1] > n_layers:  # a rotation of the layers keeps every sum of squares, and empties some
            stack = np.asarray(np.linalg.qr(stack.T, mode="r")).T
        clusters = layered(result.surfaces.intensity(points)).sum(axis=1) * thickness
        return cls(clusters, stack[: len(roots)], stack[len(roots) :], scores, factors)

    def for_script(self) -> dict[str, Any]:
        unit = float(self.clusters.max()) or 1.0  # keeps the values within single precision
        return {
            "cells": self.clusters.shape[1:],
            "unit": unit,
            "clusters": packed(np.sqrt(self.clusters / unit), 16),
            "roots": packed(self.roots / np.sqrt(unit), 16),
            "directions": packed(self.directions / np.sqrt(unit), 16),
            "scores": packed(self.scores, 16),
            "factors": packed(self.factors, 32),
        }
