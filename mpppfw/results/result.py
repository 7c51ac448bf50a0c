"""All that a fit leaves behind. It holds a row per subject, and no events."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.domain import Domain
from mpppfw.data.events import Columns
from mpppfw.inference.fit import Fit
from mpppfw.plugin.contracts import Level
from mpppfw.results.surfaces import Surfaces


@dataclass(frozen=True, eq=False)
class Result:
    fit: Fit
    parameters: Mapping[str, Any]  # the estimator's, as they were at the fit, in JSON's types
    columns: Columns
    subjects: Values
    names: Values | None
    exposure: Floats
    counts: Ints
    typical_marks: tuple[
        Level | None, ...
    ]  # a value of the mark column for each channel, to draw events with
    shape_spread: float = 0.0  # how far subjects differ from their clusters beyond chance; see typicality.py

    @property
    def domain(self) -> Domain:
        """Of the coordinates alone."""
        return self.fit.layout.window

    @property
    def shape_only(self) -> bool:
        return bool(self.parameters["shape_only"])

    @cached_property
    def surfaces(self) -> Surfaces:
        return Surfaces(self.fit, self.shape_only)
