"""Random thinning, to score a model on events that it has not seen."""

from dataclasses import replace

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, with_rows
from mpppfw.data.ties import merged_rows, sorted_rows
from mpppfw.errors import InputError


def thin(
    events: Events, fraction: float, rng: np.random.Generator, draws: Floats | None = None
) -> tuple[Events, Events]:
    """The events kept, and those held out, each with probability `fraction`.

    Both parts have every subject and mark level, and their share of the exposure, so they are independent
    Poisson processes with the original intensity. The order of the rows plays no part. `draws` are uniform
    numbers for the events, subject by subject, in place of those of `rng`.
    """
    if not 0 < fraction < 1:
        raise InputError(f"The share of events to hold out must lie between 0 and 1, but it is {fraction}.")
    if events.weights is not None:
        return _thin_counts(merged_rows(events), fraction, rng)
    order, held_out = (
        sorted_rows(events),
        (rng.random(events.n_events) if draws is None else draws) < fraction,
    )
    return _part(events, order[~held_out], 1 - fraction), _part(events, order[held_out], fraction)


def _thin_counts(events: Events, fraction: float, rng: np.random.Generator) -> tuple[Events, Events]:
    """The events of one row go their separate ways."""
    assert events.weights is not None
    held_out = rng.binomial(events.weights, fraction)
    kept = events.weights - held_out
    return (
        _part(replace(events, weights=kept), np.flatnonzero(kept), 1 - fraction),
        _part(replace(events, weights=held_out), np.flatnonzero(held_out), fraction),
    )


def _part(events: Events, rows: Ints, share: float) -> Events:
    return replace(with_rows(events, rows), exposure=events.exposure * share)
