"""The model file's container: an .npz of plain arrays and one JSON header, read without trusting it."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from mpppfw.arrays import Values
from mpppfw.errors import InputError
from mpppfw.results.files import atomic

FORMAT = "mpppfw model"
VERSION = 2

_MOST_EXPANSION = 1100  # deflate's limit, so a size beyond it is a lie
_DAMAGE = (
    *(ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError),  # of the contents
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError, TokenError),
)


class MissingPluginError(InputError):
    """The file is sound, but this installation cannot use it."""


@dataclass(frozen=True)
class Archive:
    zip: zipfile.ZipFile
    file_size: int

    def array(self, name: str, dtype: str, *shape: int | None) -> Values:
        """An array of finite numbers, whose type and shape are checked before any memory is taken for it."""
        with self.zip.open(f"{name}.npy") as file:
            read_header = (
                npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            )
            found, _, found_type = read_header(file)
            fits = len(found) == len(shape) and all(w in (None, n) for w, n in zip(shape, found, strict=True))
            if found_type.newbyteorder("=") != np.dtype(dtype) or not fits:
                raise ValueError(f"{name} is {found_type} of shape {found}, not {dtype} of shape {shape}")
            if prod(found) * found_type.itemsize > _MOST_EXPANSION * self.file_size:
                raise ValueError(f"{name} claims more numbers than the file can hold")
            file.seek(0)
            values = np.array(npy.read_array(file, allow_pickle=False), dtype=dtype, order="C")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} holds numbers that are not finite")
        return values

    @property
    def version(self) -> int:
        return int(self.array("format_version", "int64"))

    def header(self) -> dict[str, Any]:
        return dict(json.loads(self.array("header", "uint8", None).tobytes()))


def write_archive(path: str | os.PathLike[str], header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    text = np.frombuffer(json.dumps({"format": FORMAT, **header}).encode(), np.uint8)
    with atomic(path) as file:
        np.savez_compressed(file, format_version=np.int64(VERSION), header=text, **arrays)


@contextmanager
def open_archive(path: str | os.PathLike[str]) -> Iterator[Archive]:
    """Whatever goes wrong in the block is put down to the file."""
    foreign = InputError(
        f"{path} is not an mpppfw model. Give the model.npz of a fit, or a file from model.save."
    )
    try:
        file = Path(path).expanduser().open("rb")
    except OSError as error:
        raise InputError(
            f"Cannot read the model {path}: {error.strerror}. Give the path of a model.npz."
        ) from error
    with file:
        if file.read(2) not in (b"PK", b"P", b""):
            raise foreign
        with _blaming(path):
            archive = Archive(zipfile.ZipFile(file), os.fstat(file.fileno()).st_size)
        if "format_version.npy" not in archive.zip.namelist():
            raise foreign
        with _blaming(path):
            version = archive.version
        if version > VERSION:
            raise InputError(
                f"{path} has model format version {version}, from a newer mpppfw, and this one reads up to "
                f"{VERSION}. Upgrade mpppfw."
            )
        with _blaming(path):
            if version < 1 or archive.header()["format"] != FORMAT:
                raise ValueError("its format is unknown")
            yield archive


@contextmanager
def _blaming(path: object) -> Iterator[None]:
    try:
        yield
    except MissingPluginError:
        raise
    except _DAMAGE as error:
        cause = f"missing: {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(
            f"The model {path} is truncated or damaged ({cause}). Copy it again, or repeat the fit."
        ) from error
