"""A panel for each measure and a row for each variant, with its seeds, their mean and its interval."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from mpppfw.report.comparison.statistics import Comparison, Sample
from mpppfw.report.comparison.sweep import Measure
from mpppfw.report.lettering import lettering

CAPTION = (
    "Small marks are single seeds, and large ones their means ± one standard deviation. Likelihoods that "
    "compare are drawn as differences from the reference, with 95% intervals."
)

_LONGEST_NAME = 40
_INK = "#3b4d9b"


def draw(comparison: Comparison) -> Figure:
    variants, paired = comparison.variants, comparison.paired_measures
    # A likelihood that no two variants share a scale for would only invite a false comparison.
    has_rivals = any(variant.is_reference for variant in variants)
    measures = [m for m in comparison.measures if not (m.depends_on and has_rivals and m not in paired)]
    names = [", ".join(map(_shortened, variant.names)) or "all jobs" for variant in variants]
    width = 0.7 + 0.075 * max(map(len, names)) + 1.8 * len(measures)
    figure = Figure(figsize=(width, min(1.1 + 0.3 * len(variants), 190)), layout="constrained")
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for panel, measure in zip(panels, measures, strict=True):
        _panel(panel, comparison, measure, relative=bool(measure.depends_on) and measure in paired)
    lettered = [lettering(name) for name in names]
    panels[0].set_yticks(range(len(names)), [letters for letters, _ in lettered])
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    for label, name in zip(panels[0].get_yticklabels(), names, strict=True):
        _write(label, name)
    _write(figure.suptitle("", x=0.01, ha="left", fontsize=10), ", ".join(comparison.keys))
    return figure


def _panel(panel: Axes, comparison: Comparison, measure: Measure, relative: bool) -> None:
    variants = comparison.variants
    for row, variant in enumerate(variants):
        sample = (variant.differences if relative else variant.scores).get(measure.column, Sample({}))
        if relative and variant.is_reference:
            panel.plot(0, row, "o", color=_INK, markerfacecolor="white", markersize=5)
        elif sample.by_seed:
            panel.plot(
                sample.values, np.full(len(sample.values), row + 0.22), ".", color="0.55", markersize=3
            )
            reach = sample.margin if relative else sample.spread
            panel.plot([sample.mean - reach, sample.mean + reach], [row, row], color=_INK)
            panel.plot(sample.mean, row, "o", color=_INK, markersize=5)
        if row and variant.jobs[0].data != variants[row - 1].jobs[0].data:
            panel.axhline(row - 0.5, color="0.8", linewidth=0.8)
    if relative:
        panel.axvline(0, color="0.8", linewidth=0.8, zorder=0)
    panel.set_xlabel(measure.title + ",\nless the reference's" * relative, fontsize=9)
    panel.xaxis.set_major_locator(
        MaxNLocator(4, steps=[1, 2, 5, 10], integer=measure.column == "n_clusters", min_n_ticks=1)
    )
    panel.ticklabel_format(axis="x", useOffset=False)
    panel.spines[["top", "right"]].set_visible(False)
    panel.tick_params(labelsize=9)
    panel.tick_params(axis="y", length=0)


def _shortened(name: str) -> str:
    """From the front, since paths differ at their end."""
    return name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]


def _write(artist: Text, text: str) -> None:
    letters, families = lettering(text)
    artist.set(text=letters, fontfamily=families, parse_math=False, usetex=False)
