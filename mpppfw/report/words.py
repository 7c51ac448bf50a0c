"""What sets each cluster apart from the rest, in sentences.

Three things can differ: how many events there are, where they fall, and their marks. Each is scored by the
nats that an event gains from knowing it, and the strongest of each kind is told.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
from scipy.special import rel_entr

from mpppfw.arrays import Floats
from mpppfw.data.geometry.domain import Axis
from mpppfw.report.grid import Grid
from mpppfw.report.ticks import axis_ticks, number

_FAINT = 0.002  # nats an event, below which a difference is not worth a sentence
_SPILL = 0.04  # a smaller difference in a region's share may be a small cluster's smoother surface
_MOST = 0.7  # a region with this share of the events is better told by what lies outside it
_SIMPLER = 1.4  # how much more a longer or a negative statement must gain


@dataclass(frozen=True, order=True)
class _Finding:
    nats: float
    opening: str  # of a sentence, up to the name of those it compares with


@dataclass(frozen=True, eq=False)
class _Ranges:
    """Stretches of one axis between round values."""

    phrases: list[str]
    cover: Floats  # (ranges, cells) the share of each cell that lies within


def describe(grid: Grid, cuts: int = 12, rest: str = "the rest") -> list[list[str]]:
    """Up to three sentences for each cluster, the strongest first. A lone cluster has none.

    A sentence may cut an axis at any of about `cuts` round values. `rest` names those it compares with.
    """
    if grid.n_clusters == 1:
        return [[]]
    grid = grid.where_watched()
    ranges = [
        _ranges(axis, cells, cuts) for axis, cells in zip(grid.domain.axes, grid.rates.shape[2:], strict=True)
    ]
    views = [*combinations(range(len(ranges)), 1), *combinations(range(len(ranges)), 2)]
    boxes = [(view, _in_boxes(grid.events(grid.along(view)), [ranges[p] for p in view])) for view in views]
    everyone = [events.sum(axis=0) for _, events in boxes]
    totals = grid.events(grid.along(()))
    sentences: list[list[str]] = []
    for k, own_totals in enumerate(totals):
        rest_totals = np.delete(totals, k, axis=0).sum(axis=0)
        if min(own_totals.sum(), rest_totals.sum()) < 1e-6:  # one side has no members
            sentences.append([])
            continue
        places, marks = (
            [],
            list(_marks(grid, own_totals[:, None], rest_totals[:, None], own_totals.sum(), [])),
        )
        for (view, events), pooled in zip(boxes, everyone, strict=True):
            own, others, sides = events[k], np.maximum(pooled - events[k], 0), [ranges[p] for p in view]
            places += _places(
                own.sum(axis=0) / own_totals.sum(), others.sum(axis=0) / rest_totals.sum(), sides
            )
            marks += _marks(grid, own, others, own_totals.sum(), sides)
        rate = _rate(grid, k, float(own_totals.sum()), float(rest_totals.sum()))
        best = sorted((max(kind) for kind in (rate, places, marks) if kind), reverse=True)
        sentences.append(
            [f"{found.opening} {rest}." for found in best if found.nats > max(_FAINT, best[0].nats / 15)]
        )
    return sentences


def percent(share: float) -> str:
    """Never rounded to none or all, unless it is."""
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 < share < 1 else f"{share:.0%}"


def _rate(grid: Grid, k: int, own: float, rest: float) -> list[_Finding]:
    if not grid.result.volume.is_modelled:
        return []
    ratio = own / grid.exposure[k] / (rest / np.delete(grid.exposure, k).sum())
    change = f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
    sentence = f"Its event rate is {f'{number(ratio, 2)} times' if ratio >= 2 else change} that of"
    return [_Finding((ratio - 1) * np.log(ratio) / (ratio + 1), sentence)]


def _places(own: Floats, rest: Floats, sides: list[_Ranges]) -> list[_Finding]:
    """From the share of events in each box."""
    nats = _divergence(own, rest) / np.where(own > rest, 1, _SIMPLER) / _SIMPLER ** ((len(sides) - 1) / 2)
    nats = nats * (np.abs(own - rest) >= _SPILL)
    box = int(nats.argmax())
    mine, theirs, where = own[box], rest[box], _phrase(box, sides)
    if theirs > max(mine, _MOST):
        return [_Finding(nats[box], _comparison(1 - mine, f"lie outside the range of {where}", 1 - theirs))]
    return [_Finding(nats[box], _comparison(mine, f"have {where}", theirs))]


def _comparison(own: float, claim: str, rest: float) -> str:
    share = f"Only {percent(own)}" if 0.005 <= own < rest else percent(own).capitalize()
    return f"{share} of its events {claim}, against {percent(rest)} for"


def _marks(grid: Grid, own: Floats, rest: Floats, total: float, sides: list[_Ranges]) -> Iterator[_Finding]:
    """From the events by mark and box."""
    if len(own) == 1:
        return
    first = int(len(own) == 2)  # of two marks only the second is told, since it is usually the success
    weight = own.sum(axis=0) / total * (rest.sum(axis=0) > 1e-9 * rest.max())
    own, rest = (events / np.maximum(events.sum(axis=0), 1e-300) for events in (own, rest))
    nats = weight * _divergence(own[first:], rest[first:]) / _SIMPLER ** len(sides)
    level, box = divmod(int(nats.argmax()), nats.shape[1])
    where = f"with {_phrase(box, sides)} " if sides else ""
    claim = f"{where}have {grid.mark_name} = {grid.levels[first + level]}"
    yield _Finding(nats[level, box], _comparison(own[first + level, box], claim, rest[first + level, box]))


def _divergence(own: Floats, rest: Floats) -> Floats:
    """Between two shares. It is measured from their mean, so that a share near 0 does not inflate it."""
    own, rest = np.clip(own, 0, 1), np.clip(rest, 0, 1)
    mean = (own + rest) / 2
    return np.asarray(2 * sum(rel_entr(p, mean) + rel_entr(1 - p, 1 - mean) for p in (own, rest)))


def _in_boxes(events: Floats, sides: list[_Ranges]) -> Floats:
    """(clusters, marks, *cells) summed to (clusters, marks, boxes)."""
    for side in sides:
        events = np.tensordot(events, side.cover, (2, 1))
    return events.reshape(*events.shape[:2], -1)


def _phrase(box: int, sides: list[_Ranges]) -> str:
    chosen = np.unravel_index(box, [len(side.phrases) for side in sides])
    return " and ".join(side.phrases[index] for side, index in zip(sides, chosen, strict=True))


def _ranges(axis: Axis, cells: int, most: int) -> _Ranges:
    ticks, span = axis_ticks(axis, most), axis.high - axis.low
    is_date = axis.clock is not None and not axis.clock.wall
    cuts = [
        ((value - axis.low) / span, axis.show(value) if is_date else label)
        for value, label in zip(ticks.values, ticks.labels, strict=True)
    ]
    cuts = [(at, label) for at, label in cuts if axis.periodic or 0.03 < at < 0.97]
    pairs = permutations(cuts, 2) if axis.periodic else combinations(cuts, 2)
    stretches = [(start, end, f"from {first} to {last}") for (start, first), (end, last) in pairs]
    if axis.periodic:  # a stretch may wrap around, but it takes the shorter way
        stretches = [
            (a, b, phrase) for a, b, phrase in stretches if a < 1 and b > 0 and 0 < (b - a) % 1 < 0.51
        ]
    else:
        below, above = ("before", "after") if is_date else ("below", "above")
        stretches += [(0, at, f"{below} {label}") for at, label in cuts]
        stretches += [(at, 1, f"{above} {label}") for at, label in cuts]

    def up_to(at: float) -> Floats:
        return np.asarray(np.clip(at * cells - np.arange(cells), 0, 1))

    cover = [up_to(end) - up_to(start) + (end < start) for start, end, _ in stretches]
    return _Ranges([f"{axis.name} {phrase}" for *_, phrase in stretches], np.array(cover))
