"""A surface for each level of the mark. The paper's binary mark is the two-level case."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Floats, Ints, Mark, Values

from .none import Unmarked

Level = str | int | float | bool

MOST_LEVELS = 256
_MOST_FRACTIONAL_LEVELS = 20
_FOR_NUMBERS = "Use mark=binned or mark=continuous for a measurement, or mark=none to ignore it."


@dataclass(frozen=True)
class Categorical(Mark):
    """A surface for each level of the mark."""

    levels: Sequence[Level] | None = None  # in the order wanted; by default those of the data, sorted

    def __post_init__(self) -> None:
        levels = self.levels or ()
        if len(levels) > MOST_LEVELS:
            raise InputError(f"mark.levels has {len(levels):,} entries; give at most {MOST_LEVELS}.")
        if repeated := [level for level, count in Counter(levels).items() if count > 1]:
            raise InputError(f"mark.levels repeats {_listed(repeated)}; give each level once.")

    def learn(self, values: Values, counts: Ints) -> Self:
        if self.levels:
            if not len(values):
                raise InputError(
                    "mark.levels is given, but the events have no marks. Name a column in data.mark."
                )
            self.encode(values)
            return self
        if len(values) > MOST_LEVELS:
            remedy = _FOR_NUMBERS if values.dtype.kind in "iuf" else "Merge the rare ones, or use mark=none."
            raise InputError(
                f"The mark (data.mark) has {len(values):,} distinct values, and mark=categorical, which fits "
                f"a surface for each, takes at most {MOST_LEVELS}. {remedy}"
            )
        if values.dtype.kind == "f" and len(values) > _MOST_FRACTIONAL_LEVELS and (values % 1 != 0).any():
            raise InputError(
                f"The mark (data.mark) looks continuous: {len(values)} distinct numbers from {values[0]:g} "
                f"to {values[-1]:g}. {_FOR_NUMBERS} If they are categories, list them in mark.levels."
            )
        return replace(self, levels=tuple(values.tolist()))

    def channels(self) -> Sequence[Level]:
        return self.levels or Unmarked().channels()

    def encode(self, values: Values) -> tuple[Ints, Floats]:
        if not self.levels:
            return Unmarked().encode(values)
        exact = {level: channel for channel, level in enumerate(self.levels)}
        sharing = Counter(map(_meaning, self.levels))
        loose = {
            _meaning(level): channel for level, channel in exact.items() if sharing[_meaning(level)] == 1
        }
        channels = np.array(
            [exact.get(v, loose.get(_meaning(v), -1)) for v in values.tolist()], dtype=np.int64
        )
        if (channels < 0).any():
            raise InputError(
                f"The mark (data.mark) holds {_listed(values[channels < 0].tolist())}, but the model's "
                f"levels are {_listed(self.levels)}, and it has no surface for any other. Correct or remove "
                "those events, or fit with every level listed in mark.levels."
            )
        return channels, np.empty((len(values), 0))


def _meaning(level: Level) -> Level:
    """The same for spellings of one level, such as "Made " and "made", or "1", 1.0 and "TRUE"."""
    if not isinstance(level, str):
        return level
    text = " ".join(level.split()).casefold()
    try:
        number = float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text, text)
    return number if np.isfinite(number) else text


def _listed(levels: Sequence[Level], most: int = 10) -> str:
    more = f" and {len(levels) - most:,} more" if len(levels) > most else ""
    return ", ".join(map(repr, levels[:most])) + more
