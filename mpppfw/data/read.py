"""From the user's tables to checked events."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.data.domain import Axis, Domain
from mpppfw.data.events import Columns, Events, Marks
from mpppfw.errors import InputError


def read_events(
    source: Any = None,
    *,
    subject: Any = None,
    coords: Any = None,
    mark: Any = None,
    exposure: Any = None,
    subjects: Any = None,
    subjects_id: str | None = None,
    name: str | None = None,
    truth: str | None = None,
    domain: Any = None,
    periodic: str | Sequence[str] | Mapping[str, float] | None = None,
    lonlat: bool = False,
    outside: str = "error",
    missing: str = "error",
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    subjects_sheet: str | None = None,
    date_format: str | None = None,
    time_unit: str | None = None,
    time_zone: str | None = None,
) -> Events:
    """Read and check a table with a row per event."""
    table = _frame(source)
    subject = subject or "subject"
    coords = [coords] if isinstance(coords, str) else coords or [c for c in "xyzt" if c in table]
    mark = "mark" if mark is None and "mark" in table else mark or None
    roster = table if subjects is None else _frame(subjects).rename(columns={subjects_id: subject})
    roster = roster.drop_duplicates(subject).sort_values(subject)
    exposure = "exposure" if exposure is None and "exposure" in roster else exposure or None
    points = table[list(coords)].to_numpy(float)
    if not isinstance(domain, Domain):
        bounds = np.array([points.min(0), points.max(0)]).T if domain is None else domain
        wraps = [periodic] if isinstance(periodic, str) else periodic or ()
        domain = Domain(
            tuple(Axis(c, float(a), float(b), c in wraps) for c, (a, b) in zip(coords, bounds, strict=True))
        )
    inside = domain.contains(points)
    if outside != "drop" and not inside.all():
        raise InputError(f"{(~inside).sum()} events lie outside the domain. Use data.outside=drop.")
    table, ids = table[inside], roster[subject].to_numpy()
    return Events(
        subjects=ids,
        exposure=roster[exposure].to_numpy(float) if exposure else np.ones(len(ids)),
        owner=pd.Index(ids).get_indexer(pd.Index(table[subject])).astype(np.int32),
        points=points[inside],
        domain=domain,
        marks=Marks(*np.unique(table[mark].to_numpy(), return_inverse=True)) if mark else None,
        names=roster[name].to_numpy() if name else None,
        truth=roster[truth].to_numpy() if truth else None,
        columns=Columns(subject, mark, exposure, name),
        dropped={} if inside.all() else {"outside": int((~inside).sum())},
    )


def _frame(source: Any) -> pd.DataFrame:
    return pd.read_csv(source) if isinstance(source, str | Path) else pd.DataFrame(source)
