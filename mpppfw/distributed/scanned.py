"""The stand-in for events that only the workers hold."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn, Self
from weakref import finalize

from mpppfw.data.events import Columns
from mpppfw.errors import InputError

if TYPE_CHECKING:
    from mpppfw.distributed.source import DaskSource
    from mpppfw.distributed.whole_subjects import WholeSubjects


@dataclass(eq=False, repr=False)
class ScannedEvents:
    """What `Events` says of each subject, with the events on a Dask cluster. Make one with `scan_events`.

    Close it, or use it in a `with` block, to free the cluster. The attributes stay readable.
    """

    columns: Columns
    dropped: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _address: str | None  # of the user's own scheduler
    _source: "DaskSource"
    _resources: ExitStack

    def __post_init__(self) -> None:
        table, self.domain = self._source.totals.subjects, self._source.totals.domain
        self.subjects, self.exposure, self.counts = table.ids, table.exposure, table.counts
        self.names, self.truth, self.windows = table.names, table.truth, table.windows
        self._whole: WholeSubjects | None = None
        self._release = finalize(self, self._resources.close)

    @property
    def n_subjects(self) -> int:
        return len(self.subjects)

    @property
    def n_events(self) -> int:
        return int(self.counts.sum())

    def close(self) -> None:
        """Drop the events, and stop the cluster if it was started for them."""
        self._whole = None
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "on Dask" if self._release.alive else "closed"
        size = f"{self.n_events:,} events of {self.n_subjects:,} subjects"
        return f"<ScannedEvents: {size}, {state}; {self.domain}>"

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "Scanned events cannot be copied or pickled. Call scan_events where they are needed."
        )


def source_of(events: ScannedEvents, address: str | None) -> "DaskSource":
    """The events can be fitted only where they are, so an address must be that of their cluster."""
    if not events._release.alive:
        raise InputError(
            "These scanned events are closed. Use them inside the `with scan_events(...)` block."
        )
    if address not in (None, events._address):
        raise InputError(
            f"backend.address is {address}, but the events were scanned on "
            f"{events._address or 'a local cluster'}. Give the address to scan_events."
        )
    return events._source


def whole_subjects(events: ScannedEvents) -> "WholeSubjects":
    """The events, regrouped when this is first asked."""
    from mpppfw.distributed.whole_subjects import regroup

    source = source_of(events, None)
    events._whole = events._whole or regroup(source, events.columns)
    return events._whole
