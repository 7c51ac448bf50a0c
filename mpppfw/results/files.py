"""Files that appear whole or not at all, alone or together."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from mpppfw.errors import InputError

UNFINISHED = f".{'[0-9a-f]' * 12}.part"  # matches the files that a killed writer leaves behind


@dataclass
class _Swap:
    earlier: list[Path] = field(default_factory=list)  # to be removed, in this order
    written: list[tuple[Path, Path]] = field(default_factory=list)  # (hidden file, its final name)

    def finish(self) -> None:
        try:
            self._carry_on()
        except KeyboardInterrupt:  # halfway is the one place where it must not stop
            self._carry_on()
            raise

    def _carry_on(self) -> None:
        while self.earlier:
            self.earlier[0].unlink(missing_ok=True)
            del self.earlier[0]
        for hidden, target in self.written:
            if hidden.exists():
                with _blaming(target):
                    hidden.replace(target)


_swap: ContextVar[_Swap | None] = ContextVar("swap", default=None)


@contextmanager
def together(replacing: Iterable[Path] = ()) -> Iterator[None]:
    """The files that the block writes through `atomic` stay hidden until it ends well.

    Only then are the files in `replacing` removed, and the new ones named. An inner block joins the outer.
    """
    with _joined() as swap:
        swap.earlier += [path.absolute() for path in replacing if not path.is_dir()]
        yield


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block ends well. Until then an earlier one stays."""
    with _joined() as swap:
        target = Path(path).expanduser().absolute()
        if target not in swap.earlier:
            target = Path(os.path.realpath(target))  # a link keeps pointing at the file
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it exists, and is not a file. Name another.")
        hidden = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            with _blaming(path), hidden.open("xb") as file:
                with suppress(OSError):
                    hidden.chmod(target.stat().st_mode)
                yield file
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            _discard(hidden)
            raise
        swap.written.append((hidden, target))


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode(errors="backslashreplace"))


@contextmanager
def _joined() -> Iterator[_Swap]:
    """The swap under way, or a new one that happens when the block ends well."""
    if outer := _swap.get():
        yield outer
        return
    token = _swap.set(swap := _Swap())
    try:
        yield swap
        swap.finish()
    finally:
        _swap.reset(token)
        for hidden, _ in swap.written:
            _discard(hidden)


@contextmanager
def _blaming(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check that its folder exists, is writable and "
            "has room."
        ) from error


def _discard(hidden: Path) -> None:
    with suppress(OSError):
        hidden.unlink()
