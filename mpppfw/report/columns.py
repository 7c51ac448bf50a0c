"""A picture of how each of the user's columns is spread over the clusters."""

from dataclasses import dataclass

import numpy as np

from mpppfw.analysis.associations import Association
from mpppfw.arrays import Floats, Ints
from mpppfw.report.ticks import round_values

MOST_COLUMNS = 60  # pictures; associations.csv has every column
_MOST_LEVELS = 10  # colours that can be told apart


@dataclass(frozen=True)
class Bars:
    """Of a categorical column."""

    levels: list[tuple[int | None, str]]  # each one's colour, None for the rare ones together, and name
    counts: list[list[int]]  # (clusters, levels)


@dataclass(frozen=True)
class Boxes:
    """Of a numeric column, in percent of the axis."""

    ticks: list[tuple[float, str]]
    quantiles: list[list[float] | None]  # for each cluster; None if no member has a value


def column_picture(association: Association) -> Bars | Boxes:
    if association.counts is not None:
        return _bars(association.levels, association.counts)
    assert association.quantiles is not None
    return _boxes(association, association.quantiles)


def _bars(levels: tuple[str, ...], counts: Ints) -> Bars:
    order = np.argsort(-counts.sum(axis=0), kind="stable")
    shown, rare = np.sort(order[:_MOST_LEVELS]), order[_MOST_LEVELS:]
    names: list[tuple[int | None, str]] = [(colour, levels[m]) for colour, m in enumerate(shown)]
    if len(rare) == 0:
        return Bars(names, counts[:, shown].tolist())
    together = np.column_stack([counts[:, shown], counts[:, rare].sum(axis=1)])
    return Bars([*names, (None, f"{len(rare):,} rarer")], together.tolist())


def _boxes(association: Association, quantiles: Floats) -> Boxes:
    known = quantiles[np.isfinite(quantiles)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    if high - low <= 1e-12 * abs(high):
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    ticks = round_values(low, high, 3 if association.is_date else 5).tolist()
    places = (100 * (quantiles - low) / (high - low)).round(1)
    return Boxes(
        [(round(100 * (tick - low) / (high - low), 1), association.show(tick)) for tick in ticks],
        [row.tolist() if np.isfinite(row).all() else None for row in places],
    )
