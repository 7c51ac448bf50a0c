"""All that inference asks of the events. Every operation is a sum over them, batched over blocks.

A block is one cluster's surface for one channel. B is the basis at an event, and f = Bᵀθ.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mpppfw.arrays import Floats, Ints


@dataclass(frozen=True)
class Encoded:
    """Events as the model sees them."""

    points: Floats  # (events, axes) in the unit cube
    channel: Ints
    owner: Ints
    n_subjects: int
    n_channels: int
    weights: Floats | None = None  # how many events each point stands for in every sum; by default one


class Selection(Protocol):
    """For each of some blocks, the events that count and their weights w."""

    def expand(self, which: Ints, thetas: Floats, curvature: bool) -> tuple[Floats, Floats, Floats]:
        """Σw·log f, Σw·B/f and the band of Σw·BBᵀ/f², for the blocks numbered `which`.

        Where f is not positive at some event, the first is not finite. Without `curvature` the last is empty.
        """


class Design(Protocol):
    """The basis at the events. Bands have the width that the design was built with."""

    def select(self, channels: Ints, weights: Floats) -> Selection:
        """Blocks given by their channels and by (blocks, subjects) weights. Zero weights cost nothing."""

    def expected_logs(self, channels: Ints, means: Floats, covariances: Floats) -> Floats:
        """Σ E log f² over each subject's events, for Gaussian blocks: (blocks, subjects)."""

    def subject_sums(
        self, channel: int, thetas: Floats, projection: Floats | None, rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Σ log f and Σ B/f over each subject's events: (subjects,) and (subjects, the projection's columns).

        `thetas` has one row for all subjects, or a row for each, unless `rows` gives each its row. Its
        surfaces are positive. Without a
        projection there is a column for each function.
        """


def theta_rows(thetas: Floats, rows: Ints | None, n_subjects: int) -> Ints:
    """The row of each subject in `subject_sums`."""
    return np.minimum(np.arange(n_subjects), len(thetas) - 1) if rows is None else rows.astype(np.int64)
