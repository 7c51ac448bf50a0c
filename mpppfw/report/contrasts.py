"""What the page's script needs to contrast any two clusters."""

from typing import Any

import numpy as np

from mpppfw.report.contents import drawn_marks, side_views
from mpppfw.report.packing import packed
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.svg import Sheet
from mpppfw.report.uncertainty import resized

_MOST_VALUES = 450_000  # of all clusters and choices together; each takes four bytes of the page


def contrast_choices(maker: PanelMaker, sheet: Sheet) -> list[dict[str, Any]]:
    """For each thing to compare, every cluster's intensity with its relative error."""
    grid, each = maker.grid, maker.intensities(maker.main)
    choices = [("All events", maker.main, maker.totals(maker.main))]
    if len(grid.levels) > 1:
        choices += [
            (f"{grid.mark_name} = {grid.levels[m]}", maker.main, each[:, m]) for m in drawn_marks(grid)
        ]
    for view in side_views(maker):
        choices.append((f"All events, by {maker.names(view)}", view, maker.totals(view)))
    share, described = min(1, _MOST_VALUES / sum(own.mean.size for *_, own in choices)), []
    for title, view, own in choices:
        cells = [max(8, int(n * share ** (1 / len(view)))) for n in own.mean.shape[1:]]
        mean = np.maximum(own.mean, 1e-12 * own.mean.max())
        errors = np.clip(np.sqrt(own.variance) / mean, 1e-3, np.sqrt(2))
        sizes = resized(grid.cell_sizes(view), cells)
        watched = resized(grid.watched(view).astype(float), cells) > 0.5
        described.append(
            {
                "title": title,
                "stage": sheet.stage(maker.views[view]),
                "logIntensity": packed(np.log(resized(mean, cells)), 16),
                "logError": packed(np.log(resized(errors, cells)), 8),
                "watched": None if watched.all() else packed(watched.astype(int), 8),
                "cellSizes": packed(sizes / sizes.max(), 8),
                "cellSize": float(grid.cell_sizes(view).sum() * sizes.max() / sizes.sum()),
            }
        )
    return described
