"""Checked events, ready to fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data import display
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.messages import counted, first
from mpppfw.data.positions import positions_of, rows_of_each
from mpppfw.data.subjects import Subjects

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Marks:
    """A mark column: event j has the mark `values[codes[j]]`."""

    values: Values  # distinct and sorted: integers, floats, booleans, or str objects
    codes: Ints
    weights: Ints | None = None  # those of the events, which set them

    @property
    def counts(self) -> Ints:
        return _tally(self.codes, self.weights, len(self.values))


@dataclass(frozen=True)
class Columns:
    """The user's names for the columns that were read. Coordinates are named by the domain's axes."""

    subject: str = "subject"
    mark: str | None = None
    exposure: str | None = None
    name: str | None = None
    truth: str | None = None
    count: str | None = None
    window: Mapping[str, Sequence[str | None]] | None = field(default=None, hash=False)
    origin: Mapping[str, str] | None = field(default=None, hash=False)
    # Further keywords of `read_events` that the reading depended on, such as outside and date_format.
    choices: Mapping[str, Any] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, eq=False, repr=False)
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
    other_columns: Mapping[str, Values] = field(default_factory=dict)  # the rest of the subjects table
    # How many events each row of `owner` and `points` stands for, 1 or more. None if each stands for one.
    weights: Ints | None = None
    # (subjects, axes, 2) where each was watched, infinite where the domain sets the end. None if it sets all.
    windows: Floats | None = None

    def __post_init__(self) -> None:
        if self.marks is not None and self.marks.weights is not self.weights:
            object.__setattr__(self, "marks", replace(self.marks, weights=self.weights))

    def __len__(self) -> int:
        return len(self.subjects)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, rows: Any) -> "Events":
        """The subjects at these positions, in this order: a number, a slice, a list or a boolean mask."""
        return with_subjects(self, positions_of(rows, len(self)))

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("Events are not an array. See their points and owner, or use to_frames().")

    @property
    def shape(self) -> tuple[int]:
        """(subjects,). It has scikit-learn split events by subject, as it splits an array by row."""
        return (len(self),)

    @property
    def n_subjects(self) -> int:
        return len(self.subjects)

    @property
    def n_events(self) -> int:
        return len(self.owner) if self.weights is None else int(self.weights.sum())

    @property
    def counts(self) -> Ints:
        """Events per subject."""
        return _tally(self.owner, self.weights, self.n_subjects)

    def __repr__(self) -> str:
        marks = "unmarked" if self.marks is None else f"{len(self.marks.values):,} distinct marks"
        return f"<Events: {self.n_events:,} events of {self.n_subjects:,} subjects; {marks}; {self.domain}>"

    def _repr_html_(self) -> str:
        rows = display.subject_facts(self.counts, self.exposure, self.domain)
        if self.marks is not None:
            levels = self.marks.values
            rows.append(("Marks", f"{counted(len(levels), 'distinct value')}: {first(levels, 8)}"))
        if self.other_columns:
            rows.append(("Other columns", first(self.other_columns, 12)))
        rows += [(f"Dropped ({reason})", counted(n, "row")) for reason, n in self.dropped.items()]
        title = f"{counted(self.n_events, 'event')} of {counted(len(self), 'subject')}"
        remarks = [*(f"Warning: {text}" for text in self.warnings), *self.notes]
        return display.card(title, display.facts(rows), display.paragraphs(remarks))

    def to_frames(self) -> "tuple[pd.DataFrame, pd.DataFrame]":
        """A table with a row per event and one with a row per subject, which `read_events` reads back."""
        import pandas as pd

        events: dict[str, Any] = {self.columns.subject: self.subjects[self.owner]}
        for axis, values in zip(self.domain.axes, self.points.T, strict=True):
            events[axis.name] = values if axis.clock is None else axis.clock.to_timestamps(values)
        if self.marks is not None:
            events.setdefault(self.columns.mark or "mark", self.marks.values[self.marks.codes])
        if self.weights is not None:
            events.setdefault(self.columns.count or "count", self.weights)
        subjects: dict[str, Any] = {
            self.columns.subject: self.subjects,
            self.columns.exposure or "exposure": self.exposure,
        }
        if self.names is not None:
            subjects.setdefault(self.columns.name or "name", self.names)
        if self.truth is not None:
            subjects.setdefault(self.columns.truth or "cluster", self.truth)
        for (place, axis), (side, end) in product(enumerate(self.domain.axes), enumerate(["start", "stop"])):
            if self.windows is not None and np.isfinite(ends := self.windows[:, place, side]).all():
                subjects[f"{axis.name}_{end}"] = (
                    ends if axis.clock is None else axis.clock.to_timestamps(ends)
                )
        return pd.DataFrame(events), pd.DataFrame(subjects)


def _tally(groups: Ints, weights: Ints | None, n_groups: int) -> Ints:
    return np.bincount(groups, weights, n_groups).astype(np.int64, copy=False)


def row_weights(events: Events) -> Ints:
    """How many events each row stands for."""
    return np.ones(len(events.owner), np.int64) if events.weights is None else events.weights


def subjects_of(events: Events) -> Subjects:
    return Subjects(
        events.subjects,
        events.exposure,
        events.counts,
        events.names,
        events.truth,
        events.other_columns,
        events.windows,
    )


def events_of(subjects: Subjects, owner: Ints, points: Floats, domain: Domain, marks: Marks | None) -> Events:
    return Events(
        subjects.ids,
        subjects.exposure,
        owner,
        points,
        domain,
        marks,
        subjects.names,
        subjects.truth,
        other_columns=subjects.other_columns,
        windows=subjects.windows,
    )


def with_rows(events: Events, rows: Ints) -> Events:
    """Every subject and mark level, but only these events."""
    marks = events.marks and Marks(events.marks.values, events.marks.codes.take(rows))
    weights = None if events.weights is None else events.weights.take(rows)
    return replace(
        events,
        owner=events.owner.take(rows),
        points=events.points.take(rows, axis=0),
        marks=marks,
        weights=weights,
    )


def with_subjects(events: Events, positions: Ints) -> Events:
    """Only the subjects at these positions, in that order, and their events."""
    rows, owner = rows_of_each(events.owner, events.n_subjects, positions)
    some = with_rows(events, rows)
    taken = events_of(subjects_of(events).take(positions), owner, some.points, some.domain, some.marks)
    return replace(taken, columns=events.columns, weights=some.weights)
