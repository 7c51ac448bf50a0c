"""Checked events, ready to fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.domain import Domain


@dataclass(frozen=True, eq=False)
class Marks:
    """A mark column: event j has the mark `values[codes[j]]`."""

    values: Values  # distinct and sorted: integers, floats, booleans, or str objects
    codes: Ints

    @property
    def counts(self) -> Ints:
        return np.bincount(self.codes, minlength=len(self.values))


@dataclass(frozen=True)
class Columns:
    """The user's names for the columns that were read. Coordinates are named by the domain's axes."""

    subject: str = "subject"
    mark: str | None = None
    exposure: str | None = None
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Events:
    """Subjects and their events. Make one with `read_events`."""

    subjects: Values  # (subjects,) ids, sorted
    exposure: Floats  # (subjects,)
    owner: Ints  # (events,) each event's position in `subjects`
    points: Floats  # (events, axes) in the user's units
    domain: Domain
    marks: Marks | None = None
    names: Values | None = None  # (subjects,) display names
    truth: Values | None = None  # (subjects,) known labels, to score a clustering against
    columns: Columns = Columns()
    dropped: Mapping[str, int] = field(default_factory=dict)  # rows left out, by reason
    notes: tuple[str, ...] = ()  # defaults that were assumed
    warnings: tuple[str, ...] = ()

    @property
    def n_subjects(self) -> int:
        return len(self.subjects)

    @property
    def n_events(self) -> int:
        return len(self.owner)

    @property
    def counts(self) -> Ints:
        """Events per subject."""
        return np.bincount(self.owner, minlength=self.n_subjects)
