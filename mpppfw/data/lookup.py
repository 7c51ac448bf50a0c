"""The subjects that a user names."""

from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.arrays import Ints
from mpppfw.data.formats.frames import cell_text
from mpppfw.data.messages import first, shown
from mpppfw.data.subjects import Subjects
from mpppfw.errors import InputError


def position_of(subjects: Subjects, subject: object) -> int:
    """By id, however its type is spelled; failing that, by a display name that only one subject has."""
    if not pd.api.types.is_scalar(subject):
        raise InputError(f"subject is {shown(subject)}; give one id, such as {first(subjects.ids[:1])}.")

    text, ids = cell_text(subject), subjects.ids.astype(str)
    if len(found := np.flatnonzero(ids == text)):
        return int(found[0])
    names = ids[:0] if subjects.names is None else subjects.names.astype(str)
    if len(found := np.flatnonzero(names == text)) == 1:
        return int(found[0])
    if len(found):
        raise InputError(
            f"{len(found)} subjects are named {text!r}. Give an id: {first(subjects.ids[found])}."
        )
    near = get_close_matches(text, [*names.tolist(), *ids.tolist()], n=1, cutoff=0.75)
    raise InputError(
        f"The model was fitted to no subject {shown(subject)}. "
        + (f"Did you mean {near[0]!r}? " if near else f"Its ids look like {first(subjects.ids, 3)}. ")
        + "To place a new subject, use transform(events)."
    )


def positions_of(subjects: Subjects, wanted: Any) -> Ints:
    """Of one id or of several."""
    known = {subject: place for place, subject in enumerate(subjects.ids.tolist())}
    listed = np.array(wanted, dtype=object, ndmin=1).ravel().tolist()
    return np.array([known[one] if one in known else position_of(subjects, one) for one in listed], np.int64)
