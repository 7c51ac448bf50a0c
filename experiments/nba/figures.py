"""The paper's figures, on a drawn court."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from experiments.nba.court import court_lines
from experiments.nba.tables import leading_players, major_clusters
from mpppfw import Events, PointProcessMixture
from mpppfw.estimator import result_of
from mpppfw.report.atlas import Atlas
from mpppfw.report.drawing import draw_gallery, draw_sheet
from mpppfw.report.grid import Grid

# The paper looks closely at three groups of its clusters. Each is found here by its first-named player.
_ROLES = {
    "scorers": ("Shai Gilgeous-Alexander", "Malik Beasley", "Anthony Edwards"),
    "bigs": ("Domantas Sabonis", "Jarrett Allen", "Alperen Sengun"),
    "shooters": ("Julian Champagnie", "Buddy Hield"),
}
_COLUMNS = ("all shots", "made", "missed", "chance of a make")


def write_figures(model: PointProcessMixture, events: Events, folder: Path) -> None:
    atlas, major = Atlas(Grid.of(result_of(model)), court_lines()), major_clusters(model)
    missed, made = atlas.mark_intensities(atlas.main, [0, 1])
    total, (chance,) = atlas.intensity(atlas.main), atlas.mark_probabilities(atlas.main, [1])
    leaders = [next(iter(leading_players(model, events, k)), "") for k in range(model.n_clusters_)]

    def detail(clusters: Sequence[int], name: str) -> None:
        rows = [[total[k], made[k], missed[k], chance[k]] for k in clusters]
        draw_sheet(figure := Figure(), rows, [[f"{k}: {leaders[k]}", *_COLUMNS[1:]] for k in clusters])
        _save(figure, folder / f"{name}.png")

    for name, panels in (("clusters", total), ("ratios", atlas.ratio(atlas.main))):
        draw_gallery(figure := Figure(), [panels[k] for k in major], [f"{k}: {leaders[k]}" for k in major])
        _save(figure, folder / f"{name}.png")
    detail(major, "surfaces")
    for role, players in _ROLES.items():
        found = np.isin([] if events.names is None else events.names, players)
        if found.any():
            detail(np.unique(model.labels_[found]).tolist(), role)


def _save(figure: Figure, path: Path) -> None:
    """With a palette, at a third of the size."""
    figure.savefig(path, dpi=110)
    with Image.open(path) as image:
        reduced = image.convert("RGB").quantize(256)
    reduced.save(path, optimize=True)
