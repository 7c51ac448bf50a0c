"""All that a fit leaves behind. It holds a row per subject, and answers without the events."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mpppfw.data.events import Columns
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.subjects import Subjects
from mpppfw.model.fit import Fit
from mpppfw.model.members.own_roots import OwnRoots
from mpppfw.model.surfaces import Surfaces
from mpppfw.model.volume import Volume
from mpppfw.plugin.contracts import Level


class Deferred:
    """A number that is computed when first used or pickled. What it was computed from is then let go."""

    def __init__(self, source: float | Callable[[], float]) -> None:
        self._source = source

    @property
    def value(self) -> float:
        source = self._source
        self._source = value = source() if callable(source) else source
        return value

    def __reduce__(self) -> tuple[type, tuple[float]]:
        return Deferred, (self.value,)


@dataclass(frozen=True, eq=False)
class Result:
    fit: Fit
    parameters: Mapping[str, Any]  # the estimator's, as they were at the fit, in JSON's types
    columns: Columns
    subjects: Subjects
    typical_marks: tuple[Level | None, ...]  # for each channel, the mark that drawn events get
    shape_spread: Deferred = field(default_factory=lambda: Deferred(0.0))  # see typicality.py

    @property
    def domain(self) -> Domain:
        """Of the coordinates alone."""
        return self.fit.layout.region

    @property
    def volume(self) -> Volume:
        return self.surfaces.volume

    @property
    def surfaces(self) -> Surfaces:
        return self.fit.surfaces

    @cached_property
    def own_roots(self) -> OwnRoots:
        """The fitted subjects' own surfaces."""
        return self.fit.members.own_roots(self.surfaces, self.fit.responsibilities.argmax(axis=1))
