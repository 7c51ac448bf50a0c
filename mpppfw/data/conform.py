"""New events, on the domain of a fitted model."""

from dataclasses import replace
from typing import Any

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.data.events import Columns, Events
from mpppfw.data.geometry.clock import MICROSECONDS
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.messages import counted, first
from mpppfw.errors import InputError


def read_like(source: Any, domain: Domain, columns: Columns, /, **keys: Any) -> Events:
    """Read as the model's events were read. `keys` of `read_events` that are not None override that."""
    from mpppfw.data.read import read_events
    from mpppfw.data.selection import IfPresent

    fitted: dict[str, Any] = {
        "subject": columns.subject,
        "coords": [axis.name for axis in domain.axes],
        "mark": columns.mark or False,
        "exposure": columns.exposure or False,
        "name": columns.name and IfPresent(columns.name),
        "domain": domain,
        "count": columns.count or False,
        "window": columns.window,
        "origin": columns.origin,
    }
    given = {key: value for key, value in keys.items() if value is not None}
    return conform(read_events(source, **(fitted | given)), domain)


def conform(events: Events, domain: Domain) -> Events:
    """The same events on `domain`: in its order of axes, and with its time origin, units and periods."""
    if events.domain == domain:
        return events
    points = np.empty_like(events.points, dtype=float)
    order = _order(events.domain, domain)
    windows = None if events.windows is None else events.windows[:, order]
    for place, (source, axis) in enumerate(zip(order, domain.axes, strict=True)):
        points[:, place] = _converted(events.points[:, source], events.domain.axes[source], axis)
        if windows is not None and (given := np.isfinite(ends := windows[:, place])).any():
            ends[given] = _converted(ends[given], events.domain.axes[source], axis)
    outside = ~domain.contains(points)
    if outside.any():
        subjects = events.subjects[np.unique(events.owner[outside])]
        raise InputError(
            f"There are events outside the model's domain ({domain}): {outside.sum():,}, of "
            f"{counted(len(subjects), 'subject')} ({first(subjects)}). Read them with that domain and "
            'outside="drop" (data.outside=drop), or fit on a wider domain.'
        )
    return replace(events, points=domain.wrap(points), domain=domain, windows=windows)


def _order(new: Domain, fitted: Domain) -> list[int]:
    for spelling in (str, str.casefold):
        names, wanted = ([spelling(axis.name) for axis in d.axes] for d in (new, fitted))
        if sorted(names) == sorted(wanted):
            return [names.index(name) for name in wanted]
    raise InputError(
        f"The events' coordinates are {first(axis.name for axis in new.axes)}, but the model's are "
        f"{first(axis.name for axis in fitted.axes)}. Give the same columns, under those names."
    )


def _converted(values: Floats, new: Axis, fitted: Axis) -> Floats:
    same_scale = (new.clock, new.unit) == (fitted.clock, fitted.unit)
    same_cycle = same_scale and fitted.periodic and np.isclose(new.high - new.low, fitted.high - fitted.low)
    if (new.clock is None) != (fitted.clock is None) or (new.periodic and not same_cycle):
        raise InputError(
            f"The events' axis is {_described(new)}, but the model's is {_described(fitted)}. "
            "Read them as the model's events were read."
        )
    if new.clock and fitted.clock and not same_scale:
        return fitted.clock.to_numbers(new.clock.to_timestamps(values))
    if new.unit and fitted.unit and not same_scale:
        return values * MICROSECONDS[new.unit] / MICROSECONDS[fitted.unit]
    return values


def _described(axis: Axis) -> str:
    return f"{axis.label} with period {axis.high - axis.low:g}" if axis.periodic else axis.label
