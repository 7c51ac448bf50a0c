"""Subjects with one bump of events on a flat floor, whose place, width and share may be their own."""

import numpy as np
import pytest

import mpppfw


def bump_events(rng, counts, places, widths=0.07, shares=0.7):
    """`places` is (subjects,) or (subjects, axes) on the unit cube, whose edges wrap."""
    places = np.reshape(places, (len(counts), -1))
    owner = np.repeat(np.arange(len(counts)), rng.poisson(counts))
    widths, shares = (np.broadcast_to(values, len(counts))[owner, None] for values in (widths, shares))
    peaked, flat = rng.normal(places[owner], widths) % 1, rng.random(places[owner].shape)
    points = np.where(rng.random(shares.shape) < shares, peaked, flat)
    return mpppfw.read_events(subject=owner, coords=points, domain=[[0, 1]] * places.shape[1])


@pytest.fixture(scope="session")
def bumps():
    return bump_events
