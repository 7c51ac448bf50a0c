"""No marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mpppfw.plugin import Floats, Ints, Mark, Values

ONLY_CHANNEL = "all"


@dataclass(frozen=True)
class Unmarked(Mark):
    """Ignores the marks: one surface for all events."""

    def learn(self, values: Values, counts: Ints) -> Self:
        return self

    def channels(self) -> Sequence[str]:
        return (ONLY_CHANNEL,)

    def encode(self, values: Values) -> tuple[Ints, Floats]:
        return np.zeros(len(values), dtype=np.int64), np.empty((len(values), 0))
