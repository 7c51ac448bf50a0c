"""The one table of subjects, which events, inference, results and Dask all carry."""

from dataclasses import dataclass, replace
from typing import Self

from mpppfw.arrays import Floats, Ints, Values


@dataclass(frozen=True, eq=False)
class Subjects:
    """Every column has a row for each subject."""

    ids: Values
    exposure: Floats
    counts: Ints  # of events
    names: Values | None = None  # for display
    truth: Values | None = None  # known labels, to score a clustering against

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints) -> Self:
        """A copy of the subjects at these positions."""
        return replace(
            self, **{name: column[rows] for name, column in vars(self).items() if column is not None}
        )
