"""A user's table of subjects, matched by id to those of a fit."""

from typing import Any

import numpy as np

from mpppfw.arrays import Values
from mpppfw.data.compound import find_column
from mpppfw.data.events import Events
from mpppfw.data.formats.opening import open_table, readable
from mpppfw.data.formats.table import Dialect, Table, folded
from mpppfw.data.messages import Log, first
from mpppfw.data.other_columns import read_other_columns
from mpppfw.data.roster import id_column
from mpppfw.data.values.labels import Labels, positions_in, read_ids
from mpppfw.errors import InputError
from mpppfw.results.result import Result


def columns_in(source: Any, result: Result, log: Log) -> dict[str, Values]:
    """Each column that plays no part in the fit, with a value or a blank for each fitted subject."""
    ids, roles = result.subjects.ids, result.columns
    if isinstance(source, Events):
        source = {roles.subject: source.subjects, **source.other_columns}
    table = open_table(source, "subjects", [roles.subject], Dialect(), None, log)
    ends = [name for pair in (roles.window or {}).values() for name in pair]
    parts = {
        folded(name) for name in (roles.exposure, roles.name, *ends, *(roles.origin or {}).values()) if name
    }
    taken = [name for name in table.names if folded(name) in parts]
    with readable(table.label):
        name = (
            find_column(table, roles.subject)
            or table.find("subject")
            or _id_column(table, result, taken, log)
        )
        table.load([name], numeric=[])
    listed = read_ids(table, name)
    owner = np.append(positions_in(ids, listed.values), -1)[listed.codes]
    rows = np.bincount(owner[owner >= 0], minlength=len(ids))
    if not rows.any():
        raise InputError(
            f"Column {name!r} of {table.label} holds none of the fitted subjects. Their ids look like "
            f"{first(ids, 3)}, and its values like {first(listed.values, 3)}."
        )
    if (rows > 1).any():
        raise InputError(
            f"Column {name!r} of {table.label} repeats {first(ids[rows > 1])}. Keep one row for each subject."
        )
    if not rows.all():
        log.warnings.append(
            f"{table.title} has no row for {(rows == 0).sum():,} of the {len(ids):,} subjects "
            f"({first(ids[rows == 0])}), so the associations leave them out."
        )
    return read_other_columns(table, [name, *taken], owner, len(ids), log)


def _id_column(table: Table, result: Result, taken: list[str], log: Log) -> str:
    ids, subject = result.subjects.ids, result.columns.subject
    try:
        return id_column(table, subject, Labels(ids, np.arange(len(ids))), taken, log)
    except InputError:
        raise InputError(
            f"{table.title} needs the subjects' ids, in a column named {subject!r}. "
            f"Its columns are {first(table.names, 30)}."
        ) from None
