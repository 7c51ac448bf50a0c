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
from mpppfw.report.drawing import draw_colour_bar, draw_gallery, draw_panel, draw_sheet
from mpppfw.report.grid import Grid
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.relations import differences

# The paper looks closely at three groups of its clusters. Each is found here by its first-named player.
_ROLES = {
    "scorers": ("Shai Gilgeous-Alexander", "Malik Beasley", "Anthony Edwards"),
    "bigs": ("Domantas Sabonis", "Jarrett Allen", "Alperen Sengun"),
    "shooters": ("Julian Champagnie", "Buddy Hield"),
}
_POSTER = 6  # clusters
_COLUMNS = ("all shots", "made", "missed", "chance of a make")


def write_figures(model: PointProcessMixture, events: Events, folder: Path) -> None:
    maker, major = PanelMaker(Grid.of(result_of(model)), court_lines()), major_clusters(model)
    missed, made = maker.mark_intensities(maker.main, [0, 1])
    total, (chance,) = maker.intensity(maker.main), maker.mark_probabilities(maker.main, [1])
    leaders = [next(iter(leading_players(model, events, k)), "") for k in range(model.n_clusters_)]

    def detail(clusters: Sequence[int], name: str) -> None:
        rows = [[total[k], made[k], missed[k], chance[k]] for k in clusters]
        draw_sheet(figure := Figure(), rows, [[f"{k}: {leaders[k]}", *_COLUMNS[1:]] for k in clusters])
        _save(figure, folder / f"{name}.png", dpi=100)

    for name, panels in (("clusters", total), ("ratios", maker.ratio(maker.main))):
        draw_gallery(figure := Figure(), [panels[k] for k in major], [f"{k}: {leaders[k]}" for k in major])
        _save(figure, folder / f"{name}.png", dpi=100)
    detail(major, "surfaces")
    _save(_poster(maker, model, events), folder / "poster.png", dpi=120)
    for role, players in _ROLES.items():
        found = np.isin([] if events.names is None else events.names, players)
        if found.any():
            detail(np.unique(model.labels_[found]).tolist(), role)


def _poster(maker: PanelMaker, model: PointProcessMixture, events: Events) -> Figure:
    """The larger clusters that are least alike, from the rim outwards."""
    sizes, apart = np.bincount(model.labels_, minlength=model.n_clusters_), differences(maker.grid)
    apart[:, sizes < np.median(sizes) / 2] = 0
    chosen = [int(apart[0].argmax())]
    while len(chosen) < _POSTER and (gaps := apart[chosen].min(axis=0)).any():
        chosen.append(int(gaps.argmax()))
    chosen.sort(key=apart[chosen[0]].__getitem__)

    figure = Figure((1.75 * len(chosen) + 1, 3.6), layout="constrained")
    axes = figure.subplots(2, len(chosen) + 1, width_ratios=[1] * len(chosen) + [0.05])
    series = {
        "shots a minute\nper 0.01 ft²": maker.intensity(maker.main),
        "against\nthe league": maker.ratio(maker.main),
    }
    for row, (label, panels) in zip(axes, series.items(), strict=True):
        for ax, k in zip(row, chosen, strict=False):
            draw_panel(ax, panels[k], "")
            ax.set(ylim=(None, 340), xticks=[], yticks=[], xlabel="", ylabel="")
        draw_colour_bar(row[-1], panels[0].scale)
        row[0].set_ylabel(label, fontsize=9)
    for ax, k in zip(axes[0], chosen, strict=False):
        names = leading_players(model, events, k)[:3]
        ax.set_title("\n".join([*names, f"and {sizes[k] - len(names)} more"]), fontsize=8.5, parse_math=False)
    return figure


def _save(figure: Figure, path: Path, dpi: int) -> None:
    """With six bits a colour, which looks the same and halves the file."""
    figure.savefig(path, dpi=dpi)
    with Image.open(path) as image:
        reduced = Image.fromarray(np.asarray(image.convert("RGB")) | 3)
    reduced.save(path, optimize=True)
