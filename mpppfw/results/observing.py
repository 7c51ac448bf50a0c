"""Drawn events as they would have been recorded: within each subject's window, and rounded."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, with_rows
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.geometry.windows import unit_windows
from mpppfw.data.selection import by_coordinate
from mpppfw.errors import InputError


def read_windows(given: Any, n_subjects: int, domain: Domain) -> Floats:
    """From an array like `Events.windows`, or from each subject's start and stop by coordinate."""
    names = [axis.name for axis in domain.axes]
    windows = np.tile([-np.inf, np.inf], (n_subjects, len(names), 1))
    by_name = by_coordinate(given, "window", names) if isinstance(given, Mapping) else None
    try:
        if by_name is None:
            array = np.asarray(given, dtype=float)
            windows[:] = array[:, None] if array.ndim == 2 and len(names) == 1 else array
        for name, ends in (by_name or {}).items():
            windows[:, names.index(name)] = ends
    except (TypeError, ValueError):
        windows[:] = np.nan
    if not (windows[..., 0] <= windows[..., 1]).all():
        raise InputError(
            f"windows must hold a start and a later stop for each of the {n_subjects:,} subjects, in the "
            f"numbers of the model's axes: as {{{names[-1]!r}: [[start, stop], ...]}}, or as events.windows."
        )
    return windows


def within_windows(
    draw: Callable[[Floats], Events],
    exposure: Floats,
    windows: Floats,
    domain: Domain,
    is_count: bool,
    rng: np.random.Generator,
) -> Events:
    """Thin what `draw` gives for some exposures over the whole domain. They may be numbers of events."""
    unit = unit_windows(windows, domain)
    lengths = np.diff(unit)[:, :, 0]
    turns = np.maximum(np.ceil(lengths), 1).prod(axis=1)  # the most that any place is watched
    if is_count and (exposure % 1 != 0).any():
        draw(exposure)  # it refuses them
    if is_count and ((lengths == 0).any(axis=1) & (exposure > 0)).any():
        raise InputError("A subject that gets events needs a window of some length within the domain.")
    factors = turns if not is_count else np.ceil(2 * turns / np.maximum(lengths.prod(axis=1), 1e-9))
    while True:  # once, unless the events are given and too few fell inside
        events = draw(np.ceil(exposure * factors) if is_count else exposure * factors)
        places, (starts, stops) = domain.to_unit(events.points), unit[events.owner].transpose(2, 0, 1)
        times = (np.ceil(stops - places) - np.ceil(starts - places)).prod(axis=1)
        kept: Ints = np.flatnonzero(rng.random(len(times)) * turns[events.owner] < times)
        found = np.bincount(events.owner[kept], minlength=len(exposure))
        if not is_count or (found >= exposure).all():
            break
        factors = factors * np.where(found < exposure, 4, 1.5)
    if is_count:
        kept = kept[np.lexsort([rng.random(len(kept)), events.owner[kept]])]
        kept = kept[np.arange(len(kept)) - (np.cumsum(found) - found).repeat(found) < exposure.repeat(found)]
    return replace(with_rows(events, kept), exposure=exposure, windows=windows)


def rounded(events: Events) -> Events:
    """An event whose cell has its value outside the domain stays where it is, within that cell."""
    domain, points = events.domain, events.points.copy()
    for axis, values in zip(domain.axes, points.T, strict=True):
        if axis.lattice:
            values[:] = axis.lattice.rounded(values, slack=0.0)
    return replace(
        events, points=np.where(domain.contains(points)[:, None], domain.wrap(points), events.points)
    )
