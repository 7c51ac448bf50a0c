"""A panel for each measure, a row for each variant and a colour for each data set."""

from matplotlib.figure import Figure

from experiments.ablations.comparison import Comparison

_MARKERS = "osD^v"


def draw(comparison: Comparison) -> Figure:
    jobs, averages = comparison.jobs, comparison.averages()
    variants, data_sets = list(jobs["variant"].unique()), list(averages["data"].unique())
    size = (1.2 + 2.1 * len(comparison.measures), 1.4 + 0.45 * len(variants))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(1, len(comparison.measures), sharey=True, squeeze=False)[0]
    for panel, measure in zip(panels, comparison.measures, strict=True):
        for index, data in enumerate(data_sets):
            offset = 0.6 * ((index + 0.5) / len(data_sets) - 0.5)
            for table, area, alpha, label in [(jobs, 9, 0.35, None), (averages, 36, 1.0, data)]:
                rows = table[table["data"] == data]
                heights = [variants.index(variant) + offset for variant in rows["variant"]]
                marker = _MARKERS[index % len(_MARKERS)]
                panel.scatter(
                    rows[measure.column], heights, area, f"C{index}", marker=marker, alpha=alpha, label=label
                )
        for between in range(1, len(variants)):
            panel.axhline(between - 0.5, color="0.88", linewidth=0.8)
        if measure.column == "fit_seconds":
            panel.set_xlim(left=0)
        panel.set_xlabel(measure.title.replace(", ", ",\n"))
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(axis="y", length=0)
    panels[0].set(yticks=range(len(variants)), yticklabels=variants, ylim=(len(variants) - 0.5, -0.5))
    panels[0].set_ylabel(comparison.varied)
    if any(data_sets):
        handles, labels = panels[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside upper center", ncols=len(data_sets), frameon=False)
    return figure
