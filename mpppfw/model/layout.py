"""How events map onto the model: the unit cube, the channels, and the basis on them."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Matrix
from mpppfw.data.events import Events
from mpppfw.data.geometry.domain import Domain
from mpppfw.errors import InputError
from mpppfw.model.spread import orders_for, spread_events
from mpppfw.numerics import band
from mpppfw.numerics.design import Design, Encoded
from mpppfw.plugin import Basis, Mark, Space
from mpppfw.plugin.survey import Survey, count_functions, make_design, survey

MOST_AXES = 4


def space_of(domain: Domain) -> Space:
    return Space(tuple(axis.name for axis in domain.axes), tuple(axis.periodic for axis in domain.axes))


@dataclass(frozen=True, eq=False)
class Layout:
    region: Domain  # of the coordinates alone
    mark: Mark  # after `learn`
    basis: Basis
    least_reach: int = 0  # the prior's half-bandwidth, which the bands must cover too

    @cached_property
    def domain(self) -> Domain:
        """The region, extended by the mark's axes."""
        return self.region.extended(self.mark.axes())

    @cached_property
    def space(self) -> Space:
        return space_of(self.domain)

    @cached_property
    def n_channels(self) -> int:
        return len(self.mark.channels())

    @cached_property
    def size(self) -> int:
        """The number of basis functions."""
        return count_functions(self.basis, self.space)

    @cached_property
    def functions(self) -> list[int]:
        """Their number along each axis."""
        return [len(centres) for centres in self.basis.centres(self.space)]

    @cached_property
    def survey(self) -> Survey:
        return survey(self.basis, self.space)

    @cached_property
    def width(self) -> int:
        """Of every band matrix."""
        return band.width_for(max(self.survey.reach, self.least_reach))

    def cosines(self, count: int) -> Floats:
        """The smoothest patterns of coefficients, from the constant on: (count, functions)."""
        sizes = [len(centres) for centres in self.basis.centres(self.space)]
        frequencies = reduce(np.add.outer, [(np.arange(size) / size) ** 2 for size in sizes])
        lowest = np.unravel_index(np.argsort(frequencies, axis=None, kind="stable")[:count], sizes)
        cosines = np.ones((len(lowest[0]), 1))
        for size, frequency in zip(sizes, lowest, strict=True):
            waves = np.cos(np.pi * np.outer(frequency, np.arange(size) + 0.5) / size)
            cosines = (cosines[:, :, None] * waves[:, None, :]).reshape(len(waves), -1)
        return cosines

    def evaluate(self, unit_points: Floats) -> Matrix:
        values = self.basis.evaluate(self.space, unit_points)
        return np.asarray(values) if isinstance(values, np.ndarray) else sparse.csr_array(values)

    def encode(self, events: Events) -> Encoded:
        """With rounded events spread over their cells, as several weighted points each."""
        return self.encode_rows(spread_events(events, orders_for(events.domain, self.functions)))

    def encode_rows(self, events: Events) -> Encoded:
        """A point for each row, as it stands."""
        points, channel = events.points, np.zeros(len(events.owner), np.int32)
        if events.marks is not None:
            channels, places = self.mark.encode(events.marks.values)
            if len(channels) and not 0 <= np.min(channels) <= np.max(channels) < self.n_channels:
                raise InputError(
                    f"The mark plugin {type(self.mark).__name__} gave a channel that it does not list."
                )
            channel = np.asarray(channels, np.int32).take(events.marks.codes)
            if self.mark.axes():
                points = np.hstack([points, places[events.marks.codes]])
        elif events.n_events and (self.n_channels > 1 or self.mark.axes()):
            raise InputError(
                "The model has marks, but these events have none. Name their column with data.mark."
            )
        points = points.reshape(len(events.owner), self.space.dimensions)
        weights = None if events.weights is None else events.weights.astype(float)
        return Encoded(
            self.domain.to_unit(points), channel, events.owner, events.n_subjects, self.n_channels, weights
        )

    def design(self, events: Events, threads: int = 1) -> Design:
        return self.design_at(self.encode(events), threads)

    def design_at(self, encoded: Encoded, threads: int = 1) -> Design:
        return make_design(self.basis, self.space, self.survey, self.width, encoded, threads)
