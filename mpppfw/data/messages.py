"""The wording of messages, and the record of what a reading assumed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

SHOWN = 5  # rows or subjects named in a message


@dataclass
class Log:
    """What becomes `Events.notes`, `Events.warnings` and `Events.dropped`."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)

    def drop(self, reason: str, rows: int) -> None:
        if rows:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(rows)


def setting(key: str, value: str) -> str:
    """A remedy, for the command line and for Python."""
    return f'data.{key}={value} (in Python, {key}="{value}")'


def counted(count: int | np.integer[Any], noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: Any) -> str:
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def first(values: Iterable[Any], most: int = SHOWN) -> str:
    """The first few values, quoted if they are text."""
    head = list(islice(values, most + 1))
    return ", ".join(map(shown, head[:most])) + (", ..." if len(head) > most else "")
