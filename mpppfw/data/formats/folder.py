"""Which files of a folder make up its Parquet table, and the columns that their folders' names hold."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from mpppfw.data.formats.delta import delta_files
from mpppfw.errors import InputError

Partition = dict[str, str | None]

_PARQUET = (".parquet", ".parq", ".pq")
_LEFT_OVER = (
    ".tmp",
    ".bak",
    ".old",
    ".orig",
    ".part",
    ".partial",
    ".inprogress",
    "~",
)  # copies, or unfinished
_OTHER_TABLES = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".jsonl", ".ndjson", ".orc", ".avro", ".feather"}


@dataclass
class Listing:
    files: dict[Path, Partition] = field(default_factory=dict)
    other_tables: list[Path] = field(default_factory=list)  # which are not read

    def partitions(self) -> dict[Path, dict[str, pa.Scalar]]:
        """Each file's values, with one type for each column."""
        keys = dict.fromkeys(key for partition in self.files.values() for key in partition)
        columns = {key: _typed([partition.get(key) for partition in self.files.values()]) for key in keys}
        return {path: {key: columns[key][i] for key in keys} for i, path in enumerate(self.files)}


def list_folder(folder: str | os.PathLike[str]) -> Listing:
    """Sorted. Links are followed, and a file that several of them reach is listed once."""
    root, listing, seen = Path(folder).expanduser(), Listing(), set[Path]()
    for path, logged in _walk(root, seen):
        if logged is not None:
            listing.files[path] = logged
        elif path.name.lower().endswith(_LEFT_OVER):
            listing.other_tables += [path] * _starts_as_parquet(path)
        elif path.suffix.lower() in _PARQUET or _starts_as_parquet(path):
            listing.files[path] = _hive_keys(path.relative_to(root))
        elif _OTHER_TABLES.intersection(map(str.lower, path.suffixes)):
            listing.other_tables.append(path)
    # A partition of a Delta table still holds the files that the table's log removed.
    table = next((parent for parent in root.absolute().parents if (parent / "_delta_log").is_dir()), None)
    if table is not None and "=" in root.absolute().name:
        live = {path.resolve() for path in delta_files(table)}
        listing.files = {path: keys for path, keys in listing.files.items() if path.resolve() in live}
    if not listing.files:
        raise InputError(f"The folder {folder} holds no .parquet file. Give a file, or a folder of them.")
    return listing


def _walk(folder: Path, seen: set[Path]) -> Iterator[tuple[Path, Partition | None]]:
    """Without hidden files and writers' side files. Those of a Delta table come with their partitions."""
    if (folder / "_delta_log").is_dir():
        yield from sorted(delta_files(folder).items())
        return
    if (folder / ".hoodie").is_dir() or any(folder.glob("metadata/*.metadata.json")):
        raise InputError(
            f"{folder} is an Iceberg or Hudi table, whose files include rows that were deleted. Export its "
            "current rows to plain Parquet, or load them into a data frame and give that."
        )
    seen.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or (path.name.startswith("_") and "=" not in path.name):
            continue
        if not path.exists():
            raise InputError(f"{path} is a link to {path.readlink()}, which is not there. Mend or remove it.")
        if (target := path.resolve()) not in seen:
            seen.add(target)
            if path.is_dir():
                yield from _walk(path, seen)
            elif path.is_file():
                yield path, None


def _starts_as_parquet(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"


def _hive_keys(path: Path) -> Partition:
    """From folders such as `year=2024`. They are parsed as text, or Arrow would make 7 of the id 007."""
    keys = dict.fromkeys(unquote(part.partition("=")[0]) for part in path.parent.parts if "=" in part)
    if not keys:
        return {}
    import pyarrow.dataset as ds

    partitioning = ds.HivePartitioning(pa.schema([(key, pa.string()) for key in keys]))
    return dict(ds.get_partition_keys(partitioning.parse(f"/{path.as_posix()}")))


def _typed(texts: list[str | None]) -> pa.Array:
    """Numbers or booleans, if no two names would then become one and no leading zero would be lost."""
    column = pa.array(texts, pa.large_string())
    given = {text for text in texts if text is not None}
    if {text.lower() for text in given} <= {"true", "false"}:
        return column.cast(pa.bool_())
    if all(re.fullmatch(r"-?(0|[1-9]\d{0,17})(\.\d+)?", text) for text in given):
        numbers = column.cast(pa.float64() if any("." in text for text in given) else pa.int64())
        if len(numbers.drop_null().unique()) == len(given):
            return numbers
    return column
