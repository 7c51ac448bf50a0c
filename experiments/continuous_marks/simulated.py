"""Clusters that differ only in how the mark depends on location.

In all three, events are uniform on the square at one rate, and the marks have one distribution overall.
"""

from pathlib import Path

import hydra
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from omegaconf import DictConfig

from experiments.common import markdown_table, true_labels
from mpppfw import Events, PointProcessMixture, read_events
from mpppfw.arrays import Floats, Ints
from mpppfw.simulation.scores import adjusted_rand_index

NAMES = ("Rises to the right", "Rises upwards", "High in the middle")


def true_means(points: Floats) -> Floats:
    """(clusters, points). Each is uniform on [-1, 1] when the points are uniform. The noise is N(0, 1)."""
    x, y = 2 * points.T - 1
    return np.array([x, y, 1 - 2 * np.maximum(x**2, y**2)])


def simulate(subjects: int, events: float, seed: int) -> Events:
    rng, truth = np.random.default_rng(seed), np.repeat(np.arange(len(NAMES)), subjects)
    owner = np.repeat(np.arange(len(truth)), rng.poisson(events, len(truth)))
    points = rng.random((len(owner), 2))
    marks = rng.normal(true_means(points)[truth[owner], np.arange(len(owner))])
    return read_events(
        pd.DataFrame({"subject": owner, "x": points[:, 0], "y": points[:, 1], "mark": marks}),
        subjects=pd.DataFrame({"subject": np.arange(len(truth)), "exposure": 1.0, "cluster": truth}),
        truth="cluster",
        domain=[[0, 1], [0, 1]],
    )


def oracle_labels(events: Events) -> Ints:
    """Each subject's likeliest cluster under the true model."""
    assert events.marks is not None
    errors = (events.marks.values[events.marks.codes] - true_means(events.points)) ** 2
    return np.asarray(
        np.argmin([np.bincount(events.owner, row, events.n_subjects) for row in errors], axis=0)
    )


def score(mark: str, data_sets: list[Events]) -> str:
    """The mean ARI, and in how many data sets the number of clusters is right."""
    models = [PointProcessMixture(mark=mark).fit(events) for events in data_sets]
    indices = [adjusted_rand_index(true_labels(e), m.labels_) for e, m in zip(data_sets, models, strict=True)]
    return f"{np.mean(indices):.2f} ({sum(model.n_clusters_ == len(NAMES) for model in models)})"


def draw_means(model: PointProcessMixture, events: Events) -> Figure:
    side = np.linspace(0, 1, 60)
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    matched = [np.bincount(model.labels_[true_labels(events) == k]).argmax() for k in range(len(NAMES))]
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    panels = figure.subplots(2, len(NAMES), sharex=True, sharey=True)
    rows = {"True": true_means(grid), "Fitted": model.mark_mean(grid)[matched]}
    for row, (label, means) in zip(panels, rows.items(), strict=True):
        row[0].set_ylabel(label)
        for panel, mean in zip(row, means, strict=True):
            surface = mean.reshape(len(side), -1)
            image = panel.imshow(surface, origin="lower", extent=(0, 1, 0, 1), cmap="RdBu_r", vmin=-1, vmax=1)
    for panel, name in zip(panels[0], NAMES, strict=True):
        panel.set_title(name)
    figure.colorbar(image, ax=panels, label="Mean of the mark", shrink=0.8, extend="both")
    return figure


@hydra.main(config_path="conf", config_name="simulated", version_base="1.3")
def main(config: DictConfig) -> None:
    out = Path(config.out)
    out.mkdir(parents=True, exist_ok=True)
    rows = []
    for size in config.events:
        data_sets = [simulate(config.subjects, size, seed) for seed in range(config.data_sets)]
        ceiling = np.mean([adjusted_rand_index(true_labels(e), oracle_labels(e)) for e in data_sets])
        rows.append([size, *(score(mark, data_sets) for mark in config.marks), f"{ceiling:.2f}"])
    model = PointProcessMixture(mark="continuous").fit(data_sets[0])
    draw_means(model, data_sets[0]).savefig(out / "continuous_simulated.png")
    table = markdown_table(["Events a subject", *(f"`{mark}`" for mark in config.marks), "True model"], rows)
    (out / "simulated.md").write_text(table, encoding="utf-8")
    print(table)


if __name__ == "__main__":
    main()
