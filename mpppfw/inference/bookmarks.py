"""How a stopped fit finds its place again.

A fit is determined by its events, options and random state, so a resumed one simply runs from the top. A slow
loop opens a `bookmark` and saves its variables there after each round; run again, it finds them and skips
ahead. Work that has no bookmark is done again. Either way the fit ends where an unbroken one would.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from mpppfw.inference.state import Draft

T = TypeVar("T")

_SAME = 1e-9  # another backend or machine rounds differently


@dataclass(frozen=True, eq=False)
class Place:
    """A loop's variables after some round, and the bookmarks that the next round has opened so far."""

    variables: Any = None
    random_state: Any = None
    inner: list["Entry"] = field(default_factory=list)


@dataclass(eq=False)
class Entry:
    name: str
    signature: float  # of the drafts that the loop was given
    place: Place  # replaced in one step, since another thread may be writing it to the file


class Bookmark:
    def __init__(self, entry: Entry, rng: np.random.Generator | None) -> None:
        self.saved, self._entry, self._rng, self._opened = entry.place.variables, entry, rng, 0
        if rng and entry.place.random_state:
            rng.bit_generator.state = entry.place.random_state

    def save(self, variables: Any) -> None:
        """They are written later, so nothing in them may change. Tuples, dicts and dataclasses may nest."""
        self._entry.place = Place(variables, self._rng and self._rng.bit_generator.state)
        self._opened = 0

    def open(self, name: str, signature: float) -> "Bookmark":
        """The next one inside this. An earlier run's serves only if its loop had the same start."""
        inner, at = self._entry.place.inner, self._opened
        self._opened += 1
        known = at < len(inner) and inner[at].name == name
        if not (known and math.isclose(inner[at].signature, signature, rel_tol=_SAME)):
            inner[at : at + 1] = [Entry(name, signature, Place())]
        return Bookmark(inner[at], self._rng)


_innermost: ContextVar[Bookmark | None] = ContextVar("bookmark", default=None)


@contextmanager
def bookmark(name: str, start: Sequence[Draft]) -> Iterator[Bookmark]:
    """For a loop that starts from these drafts. Its variables must hold all that its rounds change."""
    if outer := _innermost.get():
        with inside(outer.open(name, _signature(start))) as opened:
            yield opened
    else:
        yield Bookmark(Entry(name, math.nan, Place()), None)


def remembered(name: str, start: Sequence[Draft], compute: Callable[[], T]) -> T:
    """`compute()`, which must change nothing else, or what it gave before the fit was stopped."""
    with bookmark(name, start) as mark:
        result: T = mark.saved[0] if mark.saved else compute()
        mark.save((result,))
        return result


@contextmanager
def inside(mark: Bookmark) -> Iterator[Bookmark]:
    token = _innermost.set(mark)
    try:
        yield mark
    finally:
        _innermost.reset(token)


def _signature(drafts: Sequence[Draft]) -> float:
    """A sum of expected log-likelihoods. It changes with the model, the events and whose they are.

    A cluster that has not been fitted yet stands in with its number.
    """
    expected = sum(
        weights * (component.log_likelihoods if len(component.log_likelihoods) else k + 1)
        for draft in drafts
        for k, (component, weights) in enumerate(zip(draft.components, draft.responsibilities, strict=True))
    )
    return float(np.sum(expected * np.linspace(1, 2, np.size(expected))))
