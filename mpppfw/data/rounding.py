"""Which coordinates were rounded (`data.step`), and where the cells of their values lie."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.arrays import Floats
from mpppfw.data.geometry.clock import MICROSECONDS
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.geometry.lattice import SLACK, Lattice
from mpppfw.data.messages import Log, first
from mpppfw.data.selection import by_coordinate
from mpppfw.errors import InputError

MOST_CELLS = 400  # a finer lattice is beyond what any surface resolves, so it is not looked for
_LEAST_ROWS = 20
_COARSE = 30  # cells; with more, half a cell at each end hardly matters


@dataclass(frozen=True)
class Rounding:
    """What `data.step` asks for."""

    given: Any = None
    is_counted: bool = False  # rows have counts, so their values need not repeat

    def steps(self, names: Sequence[str]) -> Mapping[str, Any]:
        """For each coordinate a step, False for none, or None if it is to be detected."""
        steps = by_coordinate(self.given, "step", names) if isinstance(self.given, Mapping) else None
        asked = {name: self.given if steps is None else steps.get(name) for name in names}
        return {name: None if step is True else step for name, step in asked.items()}

    def on_lattice(self, axis: Axis, values: Floats, step: Any, is_open: bool, log: Log) -> Axis:
        """The axis with its values' lattice, if any. An open range grows to hold their whole cells."""
        if step is False or (step is not None and (step := _read_step(step, axis)) == 0):
            return replace(axis, lattice=None)
        if axis.periodic:
            values = axis.low + (values - axis.low) % (axis.high - axis.low)
        elif not is_open:
            values = values[(values >= axis.low) & (values <= axis.high)]
        lattice = self._detected(axis, values) if step is None else _stated(axis, values, step, log)
        if lattice is None:
            return axis
        lattice = replace(lattice, below=_share_below(lattice, axis, values, is_open))
        below, above = lattice.below * lattice.step, (1 - lattice.below) * lattice.step
        if is_open:
            axis = replace(axis, low=axis.low - below, high=axis.high + above)
        elif not axis.periodic:
            _check_ends(lattice, axis, values, log)
        if step is None:
            value = float(values.min())
            log.notes.append(
                f"{axis.name!r} is rounded to steps of {lattice.step:.6g}, so each value stands for its "
                f"cell: {axis.show(value)} for {axis.show(value - below)} to {axis.show(value + above)}. "
                f"Set another step as data.step={{{axis.name}:STEP}}, or none with data.step=false."
            )
        return replace(axis, lattice=lattice)

    def _detected(self, axis: Axis, values: Floats) -> Lattice | None:
        distinct = _few_distinct(values)
        if len(distinct) < 2:
            return None
        gaps = np.diff(distinct)
        numbers = np.r_[0, np.cumsum(np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean()))]
        step = float(f"{np.ptp(distinct) / numbers[-1]:.12g}")
        strays = distinct - distinct[0] - numbers * step
        repeats = len(values) >= max(_LEAST_ROWS, 2 * len(distinct))
        is_table = self.is_counted and len(distinct) >= max(4, numbers[-1] / 2)
        if numbers[-1] >= MOST_CELLS or np.ptp(strays) > SLACK * step or not (repeats or is_table):
            return None
        anchor = float(distinct[0] + (strays.min() if strays.min() < -1e-6 * step else 0))
        return _within_cycle(Lattice(step, anchor), axis)


def _few_distinct(values: Floats) -> Floats:
    """Sorted, and without the differences that arithmetic leaves. Empty if there are too many."""
    most = 4 * MOST_CELLS
    if len(values) == 0 or len(pd.unique(values[: 4 * most])) > most:
        return values[:0]
    distinct = np.sort(pd.unique(values))
    if len(distinct) > most:
        return values[:0]
    apart = distinct[np.diff(distinct, prepend=-np.inf) > 1e-6 * np.ptp(distinct)]
    # Beside a far code, such as 9999-12-31, all real values would pass for one.
    return apart if len(apart) > 3 else distinct


def _within_cycle(lattice: Lattice, axis: Axis) -> Lattice | None:
    """On a periodic axis the cells must fill the cycle."""
    if not axis.periodic:
        return lattice
    cells = (axis.high - axis.low) / lattice.step
    if abs(cells - round(cells)) > 2 * SLACK or round(cells) == 0:
        return None
    return replace(lattice, step=(axis.high - axis.low) / round(cells))


def _stated(axis: Axis, values: Floats, step: float, log: Log) -> Lattice:
    lattice = _within_cycle(Lattice(step, float(values.min()) if len(values) else axis.low), axis)
    if lattice is None:
        raise InputError(
            f"data.step gives {axis.name!r} the step {step:g}, which does not divide its period of "
            f"{axis.high - axis.low:g}. Give one that does."
        )
    if not lattice.holds(values) or (len(values) and 0 < np.ptp(values) < step / 2):
        log.warnings.append(
            f"data.step gives {axis.name!r} the step {step:g}, but its values do not lie that far apart. "
            "Each stands for the cell that holds it. Check the step and its unit, or leave it to be detected."
        )
    return lattice


def _read_step(step: Any, axis: Axis) -> float:
    """On a time axis it may be a duration, such as 15min."""
    unit, number = axis.clock.unit if axis.clock else axis.unit, np.nan
    with suppress(ValueError, TypeError):
        number = float(step) if isinstance(step, Real | str) else number
    if np.isnan(number) and unit:
        with suppress(ValueError, TypeError):
            number = pd.Timedelta(step) / pd.Timedelta(1, "us") / MICROSECONDS[unit]
    if not 0 <= number < np.inf:
        raise InputError(
            f"data.step gives {axis.name!r} the step {first([step])}. Give a positive number, as in "
            f"data.step={{{axis.name}:1}}, or false."
        )
    return number


def _share_below(lattice: Lattice, axis: Axis, values: Floats, is_open: bool) -> float:
    """Numbers lie in the middle of their cells, and dates at the start, unless the range shows otherwise.

    The hours 0 to 23 fill [0, 24] only if they were rounded down.
    """
    usual = 0.0 if axis.clock else 0.5
    if is_open or len(values) == 0:
        return usual
    if lattice.holds(axis.low + lattice.step / 2):
        return 0.5
    if axis.periodic:
        return usual
    at_low, at_high = (
        gap < SLACK * lattice.step for gap in (values.min() - axis.low, axis.high - values.max())
    )
    return 0.5 if at_low and at_high else 0.0 if at_low else 1.0 if at_high else usual


def _check_ends(lattice: Lattice, axis: Axis, values: Floats, log: Log) -> None:
    """A range from the least value to the greatest halves their cells. That is right if they hold half."""
    steps = round((axis.high - axis.low) / lattice.step)
    if not 2 <= steps < _COARSE or lattice.below != 0.5 or not lattice.holds(np.array([axis.low, axis.high])):
        return
    rows = np.bincount(np.rint((values - axis.low) / lattice.step).astype(np.int64), minlength=steps + 1)
    outer, inner = rows[0] + rows[steps], rows[1] + rows[steps - 1]
    if min(rows[0], rows[steps]) > 0:
        ends = ",".join(axis.show(end) for end in (axis.low - lattice.step / 2, axis.high + lattice.step / 2))
        look_whole = outer > 0.7 * inner + 2 * np.sqrt(inner)
        (log.warnings if look_whole else log.notes).append(
            f"data.domain cuts the first and the last cell of {axis.name!r} in half, so their events count "
            f"for twice the intensity. If those cells were watched whole, give the range [{ends}]."
        )
