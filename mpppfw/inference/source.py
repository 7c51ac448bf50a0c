"""Where the events live. Inference sees rows per subject and a design, never the events themselves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from mpppfw.arrays import Ints, Values
from mpppfw.data.events import Events, subjects_of, with_subjects
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.subjects import Subjects
from mpppfw.model.layout import Layout
from mpppfw.numerics.design import Design, Selection

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class EventTotals:
    """What is known of the events without visiting them."""

    domain: Domain
    subjects: Subjects
    mark_values: Values  # distinct and sorted; empty for unmarked events
    mark_counts: Ints


class Source(Protocol):
    @property
    def totals(self) -> EventTotals: ...

    @property
    def is_remote(self) -> bool:
        """Whether each operation is a round trip, so that all blocks should travel together."""

    def design(self, layout: Layout, subjects: Ints | None = None) -> Design:
        """`layout.design` of all the events, or of those of the subjects at some ascending positions."""

    def run_together(self, selection: Selection, jobs: Sequence[Callable[[Selection], R]]) -> list[R]:
        """Run jobs that each expand one block of a selection. A remote source pools their requests."""


@dataclass(frozen=True, eq=False)
class LocalSource:
    events: Events
    threads: int = 1
    is_remote: bool = False

    @property
    def totals(self) -> EventTotals:
        events, marks = self.events, self.events.marks
        values, counts = (
            (np.empty(0), np.empty(0, np.int64)) if marks is None else (marks.values, marks.counts)
        )
        return EventTotals(events.domain, subjects_of(events), values, counts)

    def design(self, layout: Layout, subjects: Ints | None = None) -> Design:
        events = self.events if subjects is None else with_subjects(self.events, subjects)
        return layout.design(events, self.threads)

    def run_together(self, selection: Selection, jobs: Sequence[Callable[[Selection], R]]) -> list[R]:
        return [job(selection) for job in jobs]
