"""Where the events live. Inference sees rows per subject and a design, never the events themselves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.domain import Domain
from mpppfw.data.events import Events
from mpppfw.inference.layout import Layout
from mpppfw.numerics.design import Design, Selection

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Census:
    """What is known of the events without visiting them."""

    domain: Domain
    exposure: Floats  # (subjects,)
    counts: Ints  # (subjects,)
    mark_values: Values  # distinct and sorted; empty for unmarked events
    mark_counts: Ints


class Source(Protocol):
    @property
    def census(self) -> Census: ...

    @property
    def is_remote(self) -> bool:
        """Whether each operation is a round trip, so that all blocks should travel together."""

    def design(self, layout: Layout) -> Design:
        """`layout.design` of all the events."""

    def run_together(self, selection: Selection, jobs: Sequence[Callable[[Selection], R]]) -> list[R]:
        """Run jobs that each expand one block of a selection. A remote source pools their requests."""


@dataclass(frozen=True, eq=False)
class LocalSource:
    events: Events
    threads: int = 1
    is_remote: bool = False

    @property
    def census(self) -> Census:
        events, marks = self.events, self.events.marks
        values, counts = (
            (np.empty(0), np.empty(0, np.int64)) if marks is None else (marks.values, marks.counts)
        )
        return Census(events.domain, events.exposure, events.counts, values, counts)

    def design(self, layout: Layout) -> Design:
        return layout.design(self.events, self.threads)

    def run_together(self, selection: Selection, jobs: Sequence[Callable[[Selection], R]]) -> list[R]:
        return [job(selection) for job in jobs]
