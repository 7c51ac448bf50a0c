"""All that the page's script reads, apart from the table of subjects."""

from typing import Any

from mpppfw.analysis.findings import Findings
from mpppfw.arrays import Floats
from mpppfw.data.events import Events
from mpppfw.report.contrasts import contrast_choices
from mpppfw.report.own_surfaces import OwnSurfaces
from mpppfw.report.packing import packed
from mpppfw.report.panel_maker import DOMINANCE, PanelMaker
from mpppfw.report.scales import CATEGORIES, palette
from mpppfw.report.subject_map import colourings, own_events, places
from mpppfw.report.svg import Sheet


def script_data(
    maker: PanelMaker,
    sheet: Sheet,
    findings: Findings,
    embedding: Floats,
    own: OwnSurfaces,
    events: Events | None,
) -> dict[str, Any]:
    grid, levels = maker.grid, findings.resolutions
    return {
        "clusters": grid.n_clusters,
        "categories": CATEGORIES,
        "palettes": {name: packed(palette(name), 8) for name in ("magma", "viridis", "RdBu_r")},
        "dominance": DOMINANCE,
        "places": places(embedding, grid.labels),
        "colourings": colourings(findings, len(embedding)),
        "surfaces": own.for_script() | {"stage": sheet.stage(maker.views[maker.main])},
        "events": None if events is None else own_events(maker, sheet, events),
        "contrasts": contrast_choices(maker, sheet) if grid.n_clusters > 1 else None,
        "levels": levels
        and {
            "sizes": levels.n_clusters.tolist(),
            "labels": packed(levels.labels, 8 if levels.labels.max() < 256 else 16),
        },
    }
