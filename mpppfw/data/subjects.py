"""The one table of subjects, which events, inference, results and Dask all carry."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mpppfw.arrays import Floats, Ints, Values


@dataclass(frozen=True, eq=False)
class Subjects:
    """Every column has a row for each subject."""

    ids: Values
    exposure: Floats
    counts: Ints  # of events
    names: Values | None = None  # for display
    truth: Values | None = None  # known labels, to score a clustering against
    other_columns: Mapping[str, Values] = field(default_factory=dict)  # the user's, to compare clusters with
    windows: Floats | None = (
        None  # (subjects, axes, 2), see geometry/windows.py; None if all share the domain
    )

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints) -> Self:
        """A copy of the subjects at these positions."""
        others = {name: column[rows] for name, column in self.other_columns.items()}
        own = {name: column[rows] for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        return replace(self, other_columns=others, **own)
