"""Columns with so many missing values that the fit may be better off without the column than the rows."""

from collections.abc import Mapping

from mpppfw.arrays import Bools
from mpppfw.data.messages import Log, counted, setting
from mpppfw.data.request import ColumnRoles
from mpppfw.data.roster import check_present
from mpppfw.errors import InputError


def check_filled(roles: ColumnRoles, missing: Mapping[str, Bools], drop: bool) -> None:
    """As `check_present`, for the coordinates or the mark."""
    if drop:
        return
    table, gaps = roles.events, {name: int(rows.sum()) for name, rows in missing.items()}
    for name, rows in missing.items():
        if remedy := _without(roles, name, gaps, len(rows)):
            raise InputError(
                f"Column {name!r} of {table.label} has {counted(gaps[name], 'missing or infinite value')} in "
                f"{len(rows):,} rows, at {table.rows(rows)}. {remedy} To fit only the rows that have it, set "
                f"{setting('missing', 'drop')}."
            )
    for name, rows in missing.items():
        check_present(table, name, rows, drop)


def warn_of_gaps(roles: ColumnRoles, gaps: Mapping[str, int], n_rows: int, log: Log) -> None:
    """`gaps` counts the rows that were dropped for want of each column."""
    for name, count in gaps.items():
        if not roles.events.dialect.codes_for(name) and (remedy := _without(roles, name, gaps, n_rows)):
            log.warnings.append(
                f"Column {name!r} of {roles.events.label} has "
                f"{counted(count, 'missing or infinite value')}, so {count / n_rows:.0%} of the rows are "
                f"left out. {remedy}"
            )


def _without(roles: ColumnRoles, name: str, gaps: Mapping[str, int], n_rows: int) -> str | None:
    others = [other for other in roles.coords if other != name]
    # Where x and y are missing together, leaving one out saves no row.
    is_alone = not any(gaps.get(other, 0) > gaps[name] / 2 for other in others)
    if gaps[name] <= max(n_rows / 4, 5) or not others or not is_alone:
        return None
    key = f"'data.coords=[{','.join(others)}]'" if name in roles.coords else "data.mark=false"
    return f"To fit all rows without that column, set {key}."
