"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mpppfw.errors import InputError


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block ends well. Until then an earlier one stays."""
    target = Path(os.path.realpath(Path(path).expanduser()))  # a link keeps pointing at the file
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it exists, and is not a file. Name another.")
    unfinished = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with unfinished.open("xb") as file:
            with suppress(OSError):
                unfinished.chmod(target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check that its folder exists, is writable and "
            "has room."
        ) from error
    finally:
        with suppress(OSError):
            unfinished.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode(errors="backslashreplace"))
