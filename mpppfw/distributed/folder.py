"""A folder of Parquet files, dealt into shards. The driver reads only the files' footers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from mpppfw.data.formats.decoding import readable
from mpppfw.data.formats.folder import list_folder
from mpppfw.data.formats.parquet import ParquetFile, ParquetTable
from mpppfw.data.formats.table import Dialect, Table
from mpppfw.distributed.source import balanced_runs
from mpppfw.errors import InputError

_MOST_ROWS = 10_000_000  # of a shard: reading and sorting one takes several times its memory for a while


@dataclass(frozen=True)
class File:
    label: str  # the path as the user gave it
    path: Path  # absolute, for workers that started in another folder
    rows: int
    partition: Mapping[str, pa.Scalar]

    @property
    def parquet(self) -> ParquetFile:
        return ParquetFile(self.label, lambda: self.path.open("rb"), self.partition)


@dataclass(frozen=True)
class Files:
    label: str
    files: tuple[File, ...]

    @classmethod
    def listed(cls, folder: str, columns: Sequence[str]) -> "Files":
        """The files that have rows. All must have these columns, with types that go together."""
        files, schema = [], pa.schema([])
        with readable(folder):
            partitions = list_folder(folder).partitions()
        for path, partition in partitions.items():
            file = File(str(path), path.absolute(), 0, partition)
            own, rows = file.parquet.footer
            if rows:
                files.append(replace(file, rows=rows))
                schema = _united(schema, own, columns, path)
        if not files:
            raise InputError(f"{folder} is empty of events: its files have column names, but no rows.")
        return cls(folder, tuple(files))

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)

    def split(self, threads: int) -> list["Files"]:
        """Runs of whole files with about equally many rows, and as many for each thread."""
        most = threads * (self.rows // (threads * _MOST_ROWS) + 1)
        runs = balanced_runs(np.array([file.rows for file in self.files]), most)
        groups = [self.files[run[0] : run[-1] + 1] for run in runs]
        return [Files(self._label_of(group), group) for group in groups]

    def open(self, dialect: Dialect) -> Table:
        for file in self.files:
            if not file.path.is_file():
                raise InputError(
                    f"A Dask worker cannot see {file.path}. Every worker needs the folder at that same path."
                )
            if file.parquet.footer[1] != file.rows:  # as when a lost shard is read again
                raise InputError(f"{file.label} has changed since the scan began. Start again.")
        return ParquetTable(self.label, [file.parquet for file in self.files], dialect)

    def _label_of(self, group: Sequence[File]) -> str:
        if len(group) == 1:
            return group[0].label
        return f"{self.label} (files {group[0].path.name} to {group[-1].path.name})"


def _united(earlier: pa.Schema, own: pa.Schema, columns: Sequence[str], path: Path) -> pa.Schema:
    if absent := [name for name in columns if name not in own.names]:
        raise InputError(f"{path} has no column {absent[0]!r}. All files need the same columns.")
    try:
        used = pa.schema([field for field in own if field.name in columns])
        return pa.unify_schemas([earlier, used], promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"{path} differs from the files before it in a column's type: {error}.") from error
