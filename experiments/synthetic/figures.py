"""True surfaces beside fitted ones, laid out as in the paper."""

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from experiments.synthetic.surfaces import SIDE
from mpppfw.arrays import Floats

_VIEWS = ("Total", "Mark 1", "Mark 0", "P(mark 1)")


def true_beside_fitted(true: Floats, fitted: Floats, title: str) -> Figure:
    """A row for each cluster, from two arrays of (clusters, 2 marks, grid points)."""
    figure = Figure(figsize=(11, 1.3 * len(true) + 1.4), layout="constrained")
    figure.suptitle(title)
    # On a log scale, quiet regions stay visible.
    rate = LogNorm(float(np.quantile(true, 0.01)), float(true.sum(axis=1).max()))
    probability = Normalize(0, 1)
    for half, name, surfaces in zip(
        figure.subfigures(1, 2, squeeze=False)[0], ("True", "Fitted"), (true, fitted), strict=True
    ):
        half.suptitle(name)
        panels = half.subplots(len(true), len(_VIEWS), squeeze=False, subplot_kw={"xticks": [], "yticks": []})
        for cluster, (row, (zero, one)) in enumerate(zip(panels, surfaces, strict=True)):
            row[0].set_ylabel(f"Cluster {cluster}")
            for panel, values in zip(row[:3], (zero + one, one, zero), strict=True):
                rates = panel.imshow(_image(values), origin="lower", norm=rate)
            shares = row[3].imshow(
                _image(one / (zero + one)), origin="lower", norm=probability, cmap="RdBu_r"
            )
        for panel, view in zip(panels[0], _VIEWS, strict=True):
            panel.set_title(view, fontsize="medium")
        half.colorbar(rates, ax=panels[-1, :3], location="bottom", label="Intensity", aspect=45)
        half.colorbar(shares, ax=panels[-1, 3], location="bottom", label="Probability", aspect=15)
    return figure


def _image(values: Floats) -> Floats:
    return np.reshape(values, (SIDE, SIDE)).T
