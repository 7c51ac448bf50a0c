"""From channels back to values of the mark column, which a mark plugin only maps the other way."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.events import Marks
from mpppfw.errors import InputError
from mpppfw.plugin import Mark
from mpppfw.plugin.contracts import Level


def typical_marks(mark: Mark, values: Values, counts: Ints) -> tuple[Level | None, ...]:
    """The median mark of each channel: a level itself, or a number in a bin. Empty if marks play no part."""
    if mark.axes() or len(values) == 0:
        return ()
    labels, channels = list(mark.channels()), mark.encode(values)[0]
    typical: list[Level | None] = [None] * len(labels)
    for channel in np.unique(channels):
        own = np.flatnonzero(channels == channel)
        below = np.cumsum(counts[own])
        typical[channel] = values[own[[np.searchsorted(below, below[-1] / 2)]]].tolist()[0]
    if len(labels) == 1 and typical != labels:
        return ()
    if None in typical:  # a level or a bin without events, which the options list among levels or edges
        for listed in (option for option in vars(mark).values() if isinstance(option, tuple | list)):
            for value in listed:
                with suppress(InputError):
                    channel = mark.encode(_column([value]))[0][0]
                    typical[channel] = value if typical[channel] is None else typical[channel]
    return tuple(typical)


def decode(mark: Mark, typical: Sequence[Level | None], channels: Ints, places: Floats) -> Marks | None:
    """Marks that `mark.encode` turns into these channels and these places on its axes."""
    if mark.axes():
        values, codes = np.unique(places[:, 0], return_inverse=True)
        again = mark.encode(values)[1][codes]
        if len(mark.channels()) == 1 and again.shape == places.shape and np.allclose(again, places):
            return Marks(values, codes)
    elif not typical:
        return None
    elif None not in typical:
        values, codes = np.unique(_column(typical), return_inverse=True)
        return Marks(values, codes[channels])
    raise InputError(
        f"New events cannot be drawn: the mark {mark!r} does not show which values it stands for."
    )


def _column(values: Sequence[Level | None]) -> Values:
    if any(isinstance(value, str) for value in values):
        return np.array([str(value) for value in values], dtype=object)
    return np.array(values)
