"""The current files of a Delta table, by replaying its log as the Delta protocol lays down."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow.parquet as pq

from mpppfw.errors import InputError

_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")
_ACTIONS = ("add", "metaData", "sidecar")  # that a checkpoint is read for


def delta_files(table: Path) -> dict[Path, dict[str, str | None]]:
    """Each file, with its values of the partition columns."""
    live: dict[tuple[str, bool], dict[str, Any]] = {}
    settings: dict[str, str] = {}
    try:
        for action in _actions(table):
            if action.get("sidecar"):
                raise _unreadable(table, "keeps its checkpoint in side files")
            if metadata := action.get("metaData"):
                settings = dict(metadata.get("configuration") or {})
            if removed := action.get("remove"):
                live.pop(_key(removed), None)
            if added := action.get("add"):
                live[_key(added)] = dict(added.get("partitionValues") or {})
    except (json.JSONDecodeError, UnicodeError, AttributeError, KeyError, TypeError) as error:
        raise _unreadable(table, f"has a damaged log ({error})") from error
    if settings.get("delta.columnMapping.mode", "none") != "none":
        raise _unreadable(table, "stores its columns under other names")
    if any(has_deletions for _, has_deletions in live):
        raise _unreadable(table, "marks rows as deleted within its files")
    if any(re.match(r"\w+:/|/", path) for path, _ in live):
        raise _unreadable(table, "has files outside its folder")
    return {table / path: {k: v or None for k, v in values.items()} for (path, _), values in live.items()}


def _key(file: dict[str, Any]) -> tuple[str, bool]:
    return unquote(file["path"]), bool(file.get("deletionVector"))


def _actions(table: Path) -> Iterator[dict[str, Any]]:
    """Those of the last whole checkpoint, and then of each later commit, its removals first."""
    log = table / "_delta_log"
    checkpoints = defaultdict(list)
    for path in sorted(log.iterdir()):
        if match := _CHECKPOINT.fullmatch(path.name):
            checkpoints[int(match[1]), int(match[2] or 1)].append(path)
    last = max((key for key, parts in checkpoints.items() if len(parts) == key[1]), default=(-1, 0))
    for path in checkpoints[last]:
        with pq.ParquetFile(path) as file:
            yield from file.read([name for name in _ACTIONS if name in file.schema_arrow.names]).to_pylist()
    commits = [p for p in sorted(log.glob("*.json")) if p.stem.isdecimal() and int(p.stem) > last[0]]
    for version, path in enumerate(commits, start=last[0] + 1):
        if int(path.stem) != version:
            raise _unreadable(table, f"lacks version {version} in its log")
        actions = [json.loads(line) for line in path.read_bytes().splitlines() if line.strip()]
        yield from sorted(actions, key=lambda action: "remove" not in action)


def _unreadable(table: Path, reason: str) -> InputError:
    return InputError(
        f"{table} is a Delta table that {reason}, which mpppfw cannot read. Export its current rows to plain "
        "Parquet, or load them into a data frame and give that."
    )
