"""New events, on the domain of a fitted model."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.data.events import Columns, Events, with_rows
from mpppfw.data.geometry.clock import MICROSECONDS
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.messages import counted, first
from mpppfw.errors import InputError, MpppfwWarning

_CHOICES = {
    **dict.fromkeys(
        ("encoding", "delimiter", "decimal", "date_format", "time_zone", "outside", "missing"), str
    ),
    **dict.fromkeys(("sheet", "subjects_sheet", "subjects_id"), str),
    **dict.fromkeys(("mark", "exposure", "count", "window", "origin"), bool),
    "na_values": dict,
}


def are_choices(saved: Any) -> bool:
    """A model file must not be able to set other keywords, such as the path of a table."""
    return isinstance(saved, dict) and all(type(value) is _CHOICES.get(key) for key, value in saved.items())


def read_like(source: Any, domain: Domain, columns: Columns, /, **keys: Any) -> Events:
    """Read as the model's events were read. `keys` of `read_events` that are not None override that."""
    from mpppfw.data.read import read_events

    return conform(read_events(source, **keys_like(domain, columns, keys)), domain)


def keys_like(domain: Domain, columns: Columns, keys: dict[str, Any]) -> dict[str, Any]:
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
    # The model's choices yield to what the new table is like: it need not be a workbook, say.
    chosen: dict[str, Any] = {
        key: IfPresent(v) if isinstance(v, str) and v != "drop" else v for key, v in columns.choices.items()
    }
    given = {key: value for key, value in keys.items() if value is not None}
    return chosen | fitted | given


def held_to(events: Events, domain: Domain, columns: Columns, has_exposures: bool) -> Events:
    """Events that were read on their own, as a model with this domain and these columns needs them."""
    own = events.columns
    if (
        has_exposures
        and own.exposure is None
        and "exposure" not in own.choices
        and (events.exposure == 1).all()
    ):
        raise InputError(
            f"The model was fitted with the exposure in column {columns.exposure!r}, but these events have "
            "none, so their rates cannot be compared. Read them with their exposures (exposure= and "
            "subjects=). To give every subject an exposure of 1, say so with exposure=False."
        )
    if columns.origin and not own.origin and "origin" not in own.choices:
        raise InputError(
            f"The model counts {first(columns.origin)} from each subject's own zero, but these events were "
            f"read without one. Read them with origin={dict(columns.origin)}, or with origin=False if they "
            f"are aligned already."
        )
    if columns.choices.get("exposure") is False and (own.exposure or "").casefold() == "exposure":
        _warn("The model was fitted with exposure=False, so the exposures of these events are ignored too.")
        events = replace(events, exposure=np.ones(events.n_subjects))
    for key, harm in (
        ("count", "each row is one event"),
        ("window", "each is taken to span the whole domain"),
    ):
        if (name := getattr(columns, key)) and not getattr(own, key) and key not in own.choices:
            _warn(
                f"The model was fitted with {key}={name!r}, but these events were read without it, so "
                f"{harm}. Read them with that, or with {key}=False if this is meant."
            )
    _check_layout(events, domain, columns)
    return conform(events, domain, drop=columns.choices.get("outside") == "drop")


def conform(events: Events, domain: Domain, drop: bool = False) -> Events:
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
    moved = replace(events, points=domain.wrap(points), domain=domain, windows=windows)
    if not outside.any():
        return moved
    subjects = events.subjects[np.unique(events.owner[outside])]
    where = (
        f"There are events outside the model's domain ({domain}): {outside.sum():,}, of "
        f"{counted(len(subjects), 'subject')} ({first(subjects)})."
    )
    if not drop or outside.all():
        remedy = 'and outside="drop" (data.outside=drop)' if not drop else "to see where they lie"
        raise InputError(f"{where} Read them with that domain {remedy}, or fit on a wider domain.")
    _warn(f'{where} They are left out, as the model was fitted with outside="drop".')
    return with_rows(moved, np.flatnonzero(~outside))


def _check_layout(events: Events, domain: Domain, columns: Columns) -> None:
    """A few events may not show that 456 is a time of day, or that 11:42 counts minutes."""
    layout, own = (c.choices.get("date_format") for c in (columns, events.columns))
    if events.domain == domain or layout in (None, own, "dayfirst", "monthfirst", "%H:%M"):
        return
    for source, axis in zip(_order(events.domain, domain), domain.axes, strict=True):
        new = events.domain.axes[source]
        is_raw = (axis.clock or axis.unit) and not (new.clock or new.unit) and new.high > axis.high + 1
        if is_raw or (axis.unit and own == "%H:%M" and layout.startswith("%M")):
            raise InputError(
                f"The model's {axis.name!r} was read with date_format={layout!r}, but that of these events "
                "was not. Read them with it too, and with domain=model.domain_."
            )


def _warn(message: str) -> None:
    warnings.warn(message, MpppfwWarning, stacklevel=6)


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
    is_local = fitted.clock and fitted.clock.wall and fitted.clock.zone is None
    if is_local and new.clock and new.clock.wall:
        new = replace(new, clock=replace(new.clock, zone=None))
    same_scale = (new.clock, new.unit) == (fitted.clock, fitted.unit)
    same_cycle = same_scale and fitted.periodic and np.isclose(new.high - new.low, fitted.high - fitted.low)
    # Times that were moved to UTC no longer show the local clock.
    lacks_clock = is_local and new.clock and new.clock.zone == "UTC" and not new.clock.wall
    if (new.clock is None) != (fitted.clock is None) or (new.periodic and not same_cycle) or lacks_clock:
        raise InputError(
            f"The events' axis is {_described(new)}, but the model's is {_described(fitted)}. "
            "Read them as the model's events were read, with domain=model.domain_."
        )
    if new.clock and fitted.clock and not same_scale:
        return fitted.clock.to_numbers(new.clock.to_timestamps(values))
    if new.unit and fitted.unit and not same_scale:
        return values * MICROSECONDS[new.unit] / MICROSECONDS[fitted.unit]
    return values


def _described(axis: Axis) -> str:
    return f"{axis.label} with period {axis.high - axis.low:g}" if axis.periodic else axis.label
