"""Japan's earthquakes, a year to a subject, with the magnitude as a continuous mark."""

import time
from pathlib import Path

import hydra
import numpy as np
from matplotlib.figure import Figure
from omegaconf import DictConfig

from experiments.common import markdown_table
from mpppfw import Events, PointProcessMixture, read_events
from mpppfw.arrays import Floats


def magnitudes(events: Events) -> Floats:
    assert events.marks is not None
    return np.asarray(events.marks.values[events.marks.codes], dtype=float)


def describe_clusters(model: PointProcessMixture, events: Events) -> str:
    cluster, fitted, rows = model.labels_[events.owner], model.mark_mean(events.points), []
    for k in range(model.n_clusters_):
        years, own = events.subjects[model.labels_ == k], cluster == k
        means = f"{magnitudes(events)[own].mean():.2f}", f"{fitted[k, own].mean():.2f}"
        rows.append([k, len(years), f"{np.median(years):.0f}", f"{own.sum():,}", *means])
    return markdown_table(
        ["Cluster", "Years", "Median year", "Events", "Mean magnitude", "Fitted mean"], rows
    )


def draw_clusters(model: PointProcessMixture, events: Events) -> Figure:
    """Above, the mean magnitude where a cluster has events; below, the density of their magnitudes."""
    cluster, sizes = model.labels_[events.owner], magnitudes(events)
    steps = np.arange(sizes.min() - 0.05, sizes.max() + 0.1, 0.1)  # magnitudes are rounded to tenths
    along, means = np.linspace(steps[0] + 1e-6, sizes.max(), 100), model.mark_mean(events.points)
    low, high = np.quantile(means[cluster, np.arange(events.n_events)], [0.02, 0.98])
    figure = Figure(figsize=(2.6 * model.n_clusters_ + 1, 5), layout="constrained")
    maps, curves = figure.subplots(
        2, model.n_clusters_, sharex="row", sharey="row", squeeze=False, height_ratios=[3, 2]
    )
    for k in range(model.n_clusters_):
        own = cluster == k
        x, y = events.points[own].T
        dots = maps[k].scatter(x, y, c=means[k, own], s=4, linewidths=0, vmin=low, vmax=high)
        maps[k].set(title=f"Cluster {k}: {(model.labels_ == k).sum()} years", xlabel="Longitude")
        curves[k].hist(sizes[own], steps.tolist(), density=True, color="0.8", label="Observed")
        curves[k].plot(along, model.mark_density(events.points[own], along)[k].mean(axis=1), label="Fitted")
        curves[k].set(xlabel="Magnitude", yscale="log", ylim=(1e-3, 4))
    maps[0].set_ylabel("Latitude")
    curves[0].set_ylabel("Density")
    curves[0].legend(frameon=False)
    figure.colorbar(dots, ax=maps, label="Fitted mean magnitude", extend="both")
    return figure


@hydra.main(config_path="conf", config_name="earthquakes", version_base="1.3")
def main(config: DictConfig) -> None:
    out = Path(config.out)
    out.mkdir(parents=True, exist_ok=True)
    events = read_events(config.events, subject="year", coords=["long", "lat"], mark="mag")
    began = time.perf_counter()
    # Aftershocks make a year's count far from Poisson, so it is left out.
    model = PointProcessMixture(
        basis={"name": "bspline", "knots": config.knots},
        mark="continuous",
        shape_only=True,
        n_clusters=config.n_clusters,
    ).fit(events)
    print(f"Fitted {events.n_events:,} events in {time.perf_counter() - began:.1f} s.\n")
    table = describe_clusters(model, events)
    (out / "earthquakes.md").write_text(table, encoding="utf-8")
    draw_clusters(model, events).savefig(out / "continuous_earthquakes.png")
    print(table)


if __name__ == "__main__":
    main()
