"""What the binned and the continuous mark both ask of a column."""

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Floats, Values


def require_marks(name: str, values: Values) -> None:
    if not len(values):
        raise InputError(f"mark={name} needs marks, but the events have none. Name a column in data.mark.")


def as_numbers(name: str, values: Values) -> Floats:
    if values.dtype.kind not in "iuf":
        for value in sorted(values.tolist(), key=_reads_as_number):
            if isinstance(value, bool | str):
                raise InputError(
                    f"mark={name} needs numbers, but the mark (data.mark) holds {value!r}. "
                    "Correct the column, or use mark=categorical."
                )
    numbers = values.astype(np.float64)
    if not np.isfinite(numbers).all():
        raise InputError(
            f"mark={name} needs finite numbers. Correct or remove the infinite marks (data.mark)."
        )
    return numbers


def _reads_as_number(value: object) -> bool:
    """One word makes a whole column text, and that word is the one to show."""
    try:
        float(str(value))
    except ValueError:
        return False
    return True
