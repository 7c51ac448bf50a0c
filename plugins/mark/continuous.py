"""A numeric mark as one more axis: a joint intensity over location and mark."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mpppfw import InputError, MpppfwWarning
from mpppfw.plugin import Axis, Floats, Ints, Mark, Values

from .none import Unmarked
from .numeric import as_numbers, require_marks


@dataclass(frozen=True)
class Continuous(Mark):
    """A joint intensity over location and a numeric mark."""

    range: tuple[float, float] | None = None  # [low, high]; by default that of the data
    periodic: bool = False  # whether the mark wraps around its range, as an angle does

    def __post_init__(self) -> None:
        if self.range is None:
            if self.periodic:
                raise InputError("mark.periodic needs one whole period in mark.range, such as [0,360].")
        elif not -np.inf < self.range[0] < self.range[1] < np.inf:
            raise InputError(
                f"mark.range is {list(self.range)}; give [low,high], finite, with low below high."
            )

    def learn(self, values: Values, counts: Ints) -> Self:
        require_marks("continuous", values)
        numbers = as_numbers("continuous", values)
        if self.range is None:
            if len(numbers) == 1:
                raise InputError(
                    f"Every mark (data.mark) is {numbers[0]:g}, so it tells nothing. Use mark=none."
                )
            # A rounded mark stands for half a step on either side. For any other, the step is tiny.
            margin = np.diff(numbers).min() / 2
            return replace(self, range=(float(numbers[0] - margin), float(numbers[-1] + margin)))
        outside = (numbers < self.range[0]) | (numbers > self.range[1])
        if outside.any() and not self.periodic:
            raise InputError(
                f"{counts[outside].sum():,} events have a mark outside mark.range, {list(self.range)}: "
                f"the marks run from {numbers[0]:g} to {numbers[-1]:g}. Widen mark.range, or leave it out."
            )
        return self

    def channels(self) -> Sequence[str]:
        return Unmarked().channels()

    def axes(self) -> Sequence[Axis]:
        return () if self.range is None else (Axis("mark", *self.range, periodic=self.periodic),)

    def encode(self, values: Values) -> tuple[Ints, Floats]:
        (axis,), numbers = self.axes(), as_numbers("continuous", values)
        if self.periodic:
            numbers = axis.low + (numbers - axis.low) % (axis.high - axis.low)
        elif ((numbers < axis.low) | (numbers > axis.high)).any():
            # New data will one day pass the extremes of the old, and that should not stop a prediction.
            warnings.warn(
                f"The marks run from {numbers.min():g} to {numbers.max():g}, beyond the model's range, "
                f"{axis.low:g} to {axis.high:g}. Those beyond it count as lying on its edge. "
                "To avoid this, fit with a wider mark.range.",
                MpppfwWarning,
                stacklevel=2,
            )
        return np.zeros(len(values), dtype=np.int64), np.clip(numbers, axis.low, axis.high)[:, None]
