"""Answers about events, wherever they are. On a cluster, each shard answers for its own subjects."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from threading import Lock
from typing import TypeAlias, TypeVar

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.conform import held_to
from mpppfw.data.events import Events, subjects_of, with_subjects
from mpppfw.data.subjects import Subjects
from mpppfw.distributed.scanned import ScannedEvents, whole_subjects
from mpppfw.distributed.whole_subjects import WholeSubjects, joined_rows
from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.model.members.observed import subject_runs
from mpppfw.results.result import Result

R = TypeVar("R")
AnyEvents: TypeAlias = Events | ScannedEvents

_CATCHING = Lock()  # catching warnings changes the whole process


def conformed(result: Result, events: object) -> Events:
    """The events on the fitted domain, which every answer assumes."""
    if isinstance(events, ScannedEvents):
        raise InputError(
            "This needs the events on this machine. Read them, or a sample of the subjects, with read_events."
        )
    if not isinstance(events, Events):
        raise not_events(events)
    has_exposures = result.columns.exposure is not None and bool((result.subjects.exposure != 1).any())
    return held_to(
        events, result.domain, result.columns, has_exposures and not result.parameters["shape_only"]
    )


def not_events(given: object) -> InputError:
    return InputError(
        f"Expected Events, but got {type(given).__name__}. Read the table first: "
        "events = mpppfw.read_events(path_or_dataframe, ...)."
    )


def by_subject(answer: Callable[[Result, Events], R], result: Result, events: AnyEvents) -> R:
    """`answer` gives an array, a data frame or a dict of those, with a row for each subject."""
    if not isinstance(events, ScannedEvents):
        return _in_runs(answer, result, conformed(result, events))
    return on_workers(result, events).each(partial(_in_runs, answer, result))


def with_total(
    answer: Callable[[Result, Events], tuple[Floats, Floats]], result: Result, events: AnyEvents
) -> tuple[Subjects, Floats, Floats]:
    """The subjects, and the two parts of `answer`: a row for each subject, and a sum over all of them."""
    if not isinstance(events, ScannedEvents):
        events = conformed(result, events)
        return subjects_of(events), *_totalled(answer, result, events)
    whole = on_workers(result, events)
    rows, sums = zip(*whole.shards.ask("each", partial(_totalled, answer, result)), strict=True)
    return whole.each(subjects_of), whole.in_order(rows), np.sum(sums, axis=0)


def summed(answer: Callable[[Result, Events, Ints], Floats], result: Result, events: AnyEvents) -> Floats:
    """`answer` is given some whole subjects, and their positions among all."""
    if not isinstance(events, ScannedEvents):
        return _summed(answer, result, conformed(result, events), np.arange(events.n_subjects))
    whole = on_workers(result, events)
    sums = whole.shards.ask("sum", partial(_summed, answer, result), whole.positions)
    return np.asarray(np.sum(sums, axis=0))


def on_workers(result: Result, events: ScannedEvents) -> WholeSubjects:
    """Whole subjects, on the fitted domain. What the workers warn of is said here."""
    whole = whole_subjects(events)
    prepared = whole.shards.derive("conformed", partial(_conformed, result))
    for message in dict.fromkeys(text for texts in prepared.ask("warnings", itemgetter(1)) for text in texts):
        warnings.warn(message, MpppfwWarning, stacklevel=4)
    return WholeSubjects(prepared.derive("events", itemgetter(0)), whole.positions)


def _runs(events: Events) -> Iterator[tuple[Events, Ints]]:
    runs = subject_runs(events.n_subjects)
    return ((with_subjects(events, run) if len(runs) > 1 else events, run) for run in runs)


def _in_runs(answer: Callable[[Result, Events], R], result: Result, events: Events) -> R:
    joined: R = joined_rows([answer(result, some) for some, _ in _runs(events)])
    return joined


def _totalled(
    answer: Callable[[Result, Events], tuple[Floats, Floats]], result: Result, events: Events
) -> tuple[Floats, Floats]:
    rows, sums = zip(*(answer(result, some) for some, _ in _runs(events)), strict=True)
    return np.concatenate(rows), np.sum(sums, axis=0)


def _summed(
    answer: Callable[[Result, Events, Ints], Floats], result: Result, events: Events, positions: Ints
) -> Floats:
    return np.asarray(np.sum([answer(result, some, positions[run]) for some, run in _runs(events)], axis=0))


def _conformed(result: Result, events: Events) -> tuple[Events, list[str]]:
    with _CATCHING, warnings.catch_warnings(record=True, action="always", category=MpppfwWarning) as caught:
        events = conformed(result, events)
        if events.marks is not None:
            result.fit.layout.mark.encode(events.marks.values)
    return events, [str(w.message) for w in caught or () if issubclass(w.category, MpppfwWarning)]
