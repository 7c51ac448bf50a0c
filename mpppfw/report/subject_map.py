"""What the page's script needs for the map of subjects: their places, their colours and their events."""

from typing import Any

import numpy as np

from mpppfw.analysis.findings import Findings
from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, row_weights, with_rows
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.geometry.windows import unit_windows
from mpppfw.report.bins import within_cells
from mpppfw.report.packing import packed
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.svg import Sheet

_MOST_ROWS = 600_000  # of events in the page; beyond it, subjects with many show a random sample
_ROWS_EACH = (12, 4000)  # the least and the most that a subject may show
_MOST_COLOURED = 600_000  # values of the user's columns; the strongest columns come first


def places(embedding: Floats, labels: Ints) -> dict[str, Any]:
    """The map opens on the two directions that spread the clusters most, or else the subjects."""
    centred, sizes = embedding - embedding.mean(axis=0), np.maximum(np.bincount(labels), 1)
    between = np.array([(np.bincount(labels, column) ** 2 / sizes).sum() for column in centred.T])
    spread = between + 0.1 * (centred**2).sum(axis=0)
    opening = np.sort(np.argsort(-spread, kind="stable")[:2]).tolist()
    return {"embedding": packed(embedding, 32 if len(embedding) <= 10_000 else 16), "opening": opening}


def colourings(findings: Findings, n_subjects: int) -> list[dict[str, Any]]:
    """By the user's columns. The script adds those of the table and of the levels."""
    described = []
    for association in findings.associations[: max(_MOST_COLOURED // n_subjects, 3)]:
        known = association.values[np.isfinite(association.values)]
        if len(known):
            described.append(
                {
                    "title": association.column,
                    "values": packed(association.values, 32),
                    "levels": association.levels,
                    "isDate": association.is_date,
                }
            )
    return described


def own_events(maker: PanelMaker, sheet: Sheet, events: Events) -> dict[str, Any]:
    """In the unit cube, and in the order of the subjects."""
    rows, rng = np.bincount(events.owner, minlength=events.n_subjects), np.random.default_rng(0)
    chances = _most_each(rows) / np.maximum(rows, 1)
    kept = np.flatnonzero(rng.random(len(events.owner)) < chances[events.owner])
    some = with_rows(events, kept[np.argsort(events.owner[kept], kind="stable")])
    grid, encoded = maker.grid, maker.grid.result.fit.layout.encode_rows(within_cells(some, rng))
    views, windows = [maker.main], grid.result.subjects.windows
    if len(grid.domain.axes) > len(maker.main):
        views = [(0, 1)] if len(maker.main) == 1 else [(0, 1), (0, 2)]
    return {
        "rows": packed(np.bincount(some.owner, minlength=events.n_subjects), 16),
        "points": packed(encoded.points.T, 16 if len(maker.main) == 1 else 8),
        "marks": packed(encoded.channel, 8 if len(grid.levels) <= 256 else 16)
        if len(grid.levels) > 1
        else None,
        "weights": None if some.weights is None else packed(row_weights(some), 32),
        "views": [{"axes": view, "stage": sheet.stage(maker.views[view])} for view in views],
        "windows": None if windows is None else packed(_one_turn(windows, grid.domain), 16),
        "markName": grid.mark_name,
        "levels": grid.levels,
    }


def _one_turn(windows: Floats, domain: Domain) -> Floats:
    """In the unit cube, and at most once around a periodic axis."""
    unit = unit_windows(windows, domain)
    return np.asarray(np.minimum(unit, unit[..., :1] + 1))


def _most_each(rows: Ints) -> int:
    limits = np.unique(np.geomspace(*_ROWS_EACH, 60).round().astype(int))
    return int(max((n for n in limits if np.minimum(rows, n).sum() <= _MOST_ROWS), default=limits[0]))
