"""The surfaces at a user's points, in the user's units. Whatever lies outside the domain is NaN."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.data.geometry.domain import Domain
from mpppfw.errors import InputError
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.results.marginal import Marginal
from mpppfw.results.result import Result
from mpppfw.results.squares import matching_gaussian, share_quantile, square_quantile


@dataclass(frozen=True, eq=False)
class Places:
    view: Surfaces | Marginal
    points: Floats  # those inside the domain, in its unit cube
    inside: Bools

    @classmethod
    def read(cls, result: Result, points: Any) -> Self:
        """Points that leave out a continuous mark get the surfaces with that mark integrated out."""
        if not result.fit.layout.mark.axes():
            return cls(result.surfaces, *_locate(result.domain, points))
        joint = _joint_domain(result, points)
        if joint is None:
            return cls(Marginal(result.surfaces), *_locate(result.domain, points))
        return cls(result.surfaces, *_locate(joint, points))

    def intensity(self, plug_in: bool) -> Floats:
        return masked(self.view.intensity(self.points, plug_in), self.inside)

    def intensity_given(self, coefficients: Floats) -> Floats:
        return masked(self.view.intensity_given(coefficients, self.points), self.inside)

    def of_subjects(self, result: Result, rows: Ints) -> Floats:
        """The own intensities of the fitted subjects at these positions."""
        own, parts = result.own_roots, []
        if len(own.directions) == 0:  # each is its cluster's, whichever that is
            return np.tensordot(result.fit.responsibilities[rows], self.intensity(plug_in=False), 1)
        for run in row_ranges(max(len(rows), 1), own.roots[0].size):
            parts.append(
                self.view.intensity_given(own.coefficients(rows[run]), self.points, result.surfaces.rates)
            )
        return masked(np.concatenate(parts), self.inside)

    def intensity_interval(self, level: float) -> tuple[Floats, Floats]:
        ends, moments = tails(level), self.view.moments(self.points)
        low, high = (masked(square_quantile(*moments, tail), self.inside) for tail in ends)
        return low, high

    def mark_probability(self) -> Floats:
        intensity = self.intensity(plug_in=False)
        return np.asarray(intensity / intensity.sum(axis=1, keepdims=True))

    def mark_probability_interval(self, level: float) -> tuple[Floats, Floats]:
        ends, (mean, variance) = tails(level), self.view.of_marks.moments(self.points)
        if mean.shape[1] == 1:
            low, high = np.ones((2, *mean.shape))
        elif mean.shape[1] == 2:
            own, other = (mean[:, 0], variance[:, 0]), (mean[:, 1], variance[:, 1])
            least, most = (share_quantile(own, other, tail) for tail in ends)
            low, high = np.stack([least, 1 - most], axis=1), np.stack([most, 1 - least], axis=1)
        else:
            others = 1 - np.eye(mean.shape[1])
            unit = (mean**2 + variance).sum(axis=1, keepdims=True)  # keeps fourth powers within range
            mean, variance = mean / np.sqrt(unit), variance / unit
            rest = matching_gaussian(
                others @ (mean**2 + variance), others @ (2 * variance * (2 * mean**2 + variance))
            )
            low, high = (share_quantile((mean, variance), rest, tail) for tail in ends)
        return masked(low, self.inside), masked(high, self.inside)


def mark_density(result: Result, points: Any, marks: Any) -> Floats:
    marginal, (unit, inside) = _marginal(result), _locate(result.domain, points)
    unit_marks, in_range = _locate(Domain(tuple(result.fit.layout.mark.axes())), marks)
    density = np.zeros((len(result.surfaces.means), len(in_range), len(unit)))
    density[:, in_range] = marginal.mark_density(unit, unit_marks)
    return masked(density, inside)


def mark_mean(result: Result, points: Any) -> Floats:
    marginal, (unit, inside) = _marginal(result), _locate(result.domain, points)
    return masked(marginal.mark_mean(unit), inside)


def _marginal(result: Result) -> Marginal:
    if len(result.fit.layout.mark.axes()) != 1:
        raise InputError(
            'A mark has a density and a mean only in a model fitted with mark="continuous". '
            "For levels and bins, use mark_probability."
        )
    return Marginal(result.surfaces)


def _joint_domain(result: Result, points: Any) -> Domain | None:
    """The domain with the mark's axes, if the points have columns for them."""
    joint, axes = result.fit.layout.domain, result.fit.layout.mark.axes()
    headers = list(points if isinstance(points, Mapping) else getattr(points, "columns", ()))
    if any(isinstance(header, str) for header in headers):
        if len(axes) == 1 and result.columns.mark in headers:
            axes = [replace(axes[0], name=str(result.columns.mark))]
        taken = {axis.name for axis in result.domain.axes}
        given = all(axis.name in headers and axis.name not in taken for axis in axes)
        return result.domain.extended(axes) if given else None
    try:
        shape = np.shape(points)
    except ValueError:  # ragged, which reading them explains
        return None
    return joint if shape[1:] == (len(joint.axes),) else None


def _locate(domain: Domain, points: Any) -> tuple[Floats, Bools]:
    from mpppfw.data.points import as_points  # it loads pandas

    located = as_points(points, domain.axes)
    inside = domain.contains(located)
    return domain.to_unit(located[inside]), inside


def masked(values: Floats, inside: Bools) -> Floats:
    if inside.all():
        return values
    full = np.full((*values.shape[:-1], len(inside)), np.nan)
    full[..., inside] = values
    return full


def tails(level: object) -> tuple[float, float]:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise InputError(f"level is {level!r}; give a probability between 0 and 1, such as 0.95.")
    return (1 - float(level)) / 2, (1 + float(level)) / 2
