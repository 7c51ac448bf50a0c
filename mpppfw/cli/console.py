"""What a command prints: results and progress on stdout, warnings and errors on stderr."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from mpppfw.data.messages import counted
from mpppfw.errors import MpppfwWarning
from mpppfw.inference.options import Progress
from mpppfw.plugin.options import plain

_SECONDS_BETWEEN_LINES = 5.0
_COMPILING = "Compiling the kernels for this machine. They are kept, so later runs start at once."


@dataclass(frozen=True)
class Console:
    quiet: bool = False  # a sweep's jobs say nothing but that they compile

    def say(self, text: str) -> None:
        if not self.quiet:
            _print(text)

    @contextmanager
    def progress(self, task: str) -> Iterator[Callable[[Progress], None]]:
        """A callback for a fit: one live line on a terminal, and a plain line now and then elsewhere."""
        live = not self.quiet and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        with _live_line(task) if live else self._plain_lines(task) as show:
            compiling = False

            def report(progress: Progress) -> None:
                nonlocal compiling
                if progress.stage == "compiling":
                    if not compiling:
                        _print(_COMPILING)
                    compiling = True
                elif live or progress.elbo is not None:
                    show(f"{task}: {_describe(progress)}")

            yield report

    @contextmanager
    def _plain_lines(self, task: str) -> Iterator[Callable[[str], None]]:
        self.say(f"{task} ...")
        due = 0.0

        def show(text: str) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _SECONDS_BETWEEN_LINES
                self.say(text)

        yield show


@contextmanager
def plain_warnings(prefix: str = "") -> Iterator[None]:
    """Show each warning once, without Python's file name and line of code."""
    seen = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(f"Warning: {prefix}{message}", file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", MpppfwWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Indented and aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)


def spell(value: object) -> str:
    """A value as one types it on the command line."""
    value = plain(value)
    if isinstance(value, list):
        return f"[{','.join(map(spell, value))}]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


@contextmanager
def _live_line(task: str) -> Iterator[Callable[[str], None]]:
    from rich import progress as bar

    text = bar.TextColumn("{task.description}", markup=False)
    parts = bar.SpinnerColumn(), bar.TimeElapsedColumn(), text
    with bar.Progress(*parts, transient=True, redirect_stderr=sys.stderr.isatty()) as display:
        line = display.add_task(task, total=None)
        yield lambda description: display.update(line, description=description)


def _describe(progress: Progress) -> str:
    if progress.elbo is None:
        return progress.stage
    clusters = counted(progress.n_clusters, "cluster")
    return f"{progress.stage}, iteration {progress.iteration}, {clusters}, ELBO {progress.elbo:,.1f}"


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader has gone, as `head` does; the run must still write its files
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
