"""The folder `out`: checked before the work starts, and never overwritten unasked."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mpppfw.errors import InputError


@contextmanager
def writable_folder(out: str) -> Iterator[Path]:
    """Create the folder and prove that it takes files. If it is new and stays empty, it is removed again."""
    if not out.strip():
        raise InputError("out is empty. Name a folder, or leave out unset for a new one.")
    folder = Path(out).expanduser()
    created: list[Path] = []
    try:
        try:
            created = [path for path in (folder, *folder.parents) if not path.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"Cannot write to out={out}: {reason}. Choose another folder.") from error
        yield folder
    finally:
        for path in created:
            with suppress(OSError):
                path.rmdir()


def matching(folder: Path, patterns: Iterable[str]) -> list[Path]:
    return [path for pattern in patterns for path in sorted(folder.glob(pattern))]


def refuse_to_replace(folder: Path, files: Sequence[Path], also: str = "") -> None:
    """Raise if there are any such files. `also` is a further remedy."""
    if files:
        names = ", ".join(str(file.relative_to(folder)) for file in files[:3])
        raise InputError(
            f"{folder} already holds {names}{' and more' if len(files) > 3 else ''}. "
            f"Choose another out, or add overwrite=true to replace them{also}."
        )
