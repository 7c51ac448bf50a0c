"""Run both measurements, and write their tables and one figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import hydra
import numpy as np
from matplotlib.figure import Figure
from omegaconf import DictConfig
from threadpoolctl import threadpool_limits

from experiments.common import markdown_table
from experiments.theorems.block import Block
from experiments.theorems.studies import SIDE, Starts, distances_to_limit, random_starts
from mpppfw.arrays import Floats


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    out, block, exposures = Path(config.out), Block(config.knots), list(config.convergence.exposures)
    out.mkdir(parents=True, exist_ok=True)
    seeds = range(config.seed, config.seed + config.convergence.data_sets)
    with threadpool_limits(1):
        distances = distances_to_limit(block, exposures, seeds)
        starts = [
            random_starts(block, exposure, config.sign_changes.starts, config.seed)
            for exposure in config.sign_changes.exposures
        ]
    page = f"{_convergence_table(exposures, distances)}\n{_starts_table(starts)}"
    (out / "results.md").write_text(page, encoding="utf-8")
    _figure(exposures, distances, starts[-1]).savefig(out / "theorems.png", dpi=90)
    print(f"{page}\nWrote results.md and theorems.png in {out}")


def _convergence_table(exposures: Sequence[float], distances: Mapping[str, Floats]) -> str:
    rows = [[name, *(f"{mean:.3f}" for mean in values.mean(axis=1))] for name, values in distances.items()]
    return markdown_table(["Expected events", *(f"{size:,}" for size in exposures)], rows)


def _starts_table(studies: Sequence[Starts]) -> str:
    header = [
        "Expected events",
        "Unconstrained starts that end with a sign change",
        "Their shortfall in J, nats: least",
        "median",
        "Range of J over constrained starts, nats",
    ]
    rows = []
    for starts in studies:
        lost = starts.shortfalls[starts.changes_sign]
        shortfall = [f"{lost.min():,.0f}", f"{np.median(lost):,.0f}"] if len(lost) else ["–", "–"]
        count = f"{len(lost)} of {len(starts.shortfalls)}"
        rows.append([f"{starts.exposure:,}", count, *shortfall, f"{starts.constrained_spread:.0e}"])
    return markdown_table(header, rows)


def _figure(exposures: Sequence[float], distances: Mapping[str, Floats], starts: Starts) -> Figure:
    figure = Figure(figsize=(12.5, 3.4), layout="constrained")
    curve, *maps = figure.subplots(1, 4)
    for name, values in distances.items():
        curve.loglog(exposures, values, ".", color="0.75")
        curve.loglog(exposures, values.mean(axis=1), "o-", label=name)
    curve.set(
        xlabel="Expected events", ylabel="Relative distance", title="Constrained mode\nagainst its limit"
    )
    curve.legend(frameon=False)

    order = np.argsort(starts.shortfalls)
    panels = {f"Constrained mode\n{starts.exposure:,} expected events": starts.constrained}
    for name, start in (("Best", order[0]), ("Worst", order[-1])):
        panels[f"{name} unconstrained start\n{starts.shortfalls[start]:,.0f} nats lower"] = (
            starts.unconstrained[start]
        )
    top = float(starts.constrained.max())
    for panel, (title, surface) in zip(maps, panels.items(), strict=True):
        values = surface.reshape(SIDE, SIDE)
        image = panel.imshow(values, origin="lower", extent=(0, 1, 0, 1), cmap="RdBu_r", vmin=-top, vmax=top)
        if values.min() < 0 < values.max():
            panel.contour(values, levels=[0], extent=(0, 1, 0, 1), colors="black", linewidths=1)
        panel.set(title=title, xticks=[], yticks=[])
    figure.colorbar(image, ax=maps, label="Bθ; nodal lines in black")
    return figure


if __name__ == "__main__":
    main()
