"""Columns with so many missing values that the fit may be better off without the column than the rows."""

from collections.abc import Mapping

from mpppfw.arrays import Bools
from mpppfw.data.messages import Log, counted, setting
from mpppfw.data.request import ColumnRoles
from mpppfw.data.roster import check_present
from mpppfw.errors import InputError


def check_filled(roles: ColumnRoles, name: str, missing: Bools, drop: bool) -> None:
    """As `check_present`, for a coordinate or the mark."""
    table, count = roles.events, int(missing.sum())
    if not drop and (remedy := _without(roles, name, count, len(missing))):
        raise InputError(
            f"Column {name!r} of {table.label} has {counted(count, 'missing or infinite value')} in "
            f"{len(missing):,} rows, at {table.rows(missing)}. {remedy} To fit only the rows that have it, "
            f"set {setting('missing', 'drop')}."
        )
    check_present(table, name, missing, drop)


def warn_of_gaps(roles: ColumnRoles, gaps: Mapping[str, int], n_rows: int, log: Log) -> None:
    """`gaps` counts the rows that were dropped for want of each column."""
    for name, count in gaps.items():
        # Columns that are missing together, as x and y are, cannot stand in for each other.
        is_alone = sum(other > count / 2 for other in gaps.values()) == 1
        is_meant = roles.events.dialect.codes_for(name)
        if is_alone and not is_meant and (remedy := _without(roles, name, count, n_rows)):
            log.warnings.append(
                f"Column {name!r} of {roles.events.label} has "
                f"{counted(count, 'missing or infinite value')}, so {count / n_rows:.0%} of the rows are "
                f"left out. {remedy}"
            )


def _without(roles: ColumnRoles, name: str, count: int, n_rows: int) -> str | None:
    others = [other for other in roles.coords if other != name]
    if count <= max(n_rows / 4, 5) or not others:
        return None
    key = f"'data.coords=[{','.join(others)}]'" if name in roles.coords else "data.mark=false"
    return f"To fit all rows without that column, set {key}."
