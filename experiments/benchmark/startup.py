"""How long the command line takes to answer, and to compile on its first run."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from experiments.common import markdown_table

_MOST_ROUNDS = 5  # each compiles everything twice
_USUAL_WAY = """
import sys
from numba.core.compiler import Compiler
from mpppfw.numerics import pipeline
pipeline.FOR_KERNELS = pipeline.FOR_SUBROUTINES = Compiler
from mpppfw.cli.main import main
sys.exit(main(sys.argv[1:]))
"""


def startup_table(repeats: int) -> str:
    command, demo = [str(Path(sysconfig.get_path("scripts"), "mpppfw"))], ["demo", "report=false"]
    with TemporaryDirectory() as folder:
        helping = median(_run([*command, "--help"], folder, "own") for _ in range(repeats))
        rounds = [_round(command, demo, Path(folder, str(n))) for n in range(min(repeats, _MOST_ROUNDS))]
    first, second, usual = map(median, zip(*rounds, strict=True))
    rows = [
        ["`mpppfw --help`", f"{helping:.2f}"],
        ["`mpppfw demo report=false`", f"{second:.1f}"],
        ["Compiling, which a first run adds to that", f"{first - second:.1f}"],
        ["Compiling with Numba's usual steps, as under a Numba before 0.62", f"{usual - second:.1f}"],
    ]
    return markdown_table(["Command", "Seconds"], rows)


def _round(command: list[str], demo: list[str], folder: Path) -> tuple[float, float, float]:
    """A first run, a second, and a first with Numba's usual steps."""
    folder.mkdir()
    first, second = (_run([*command, *demo, f"out={out}"], folder, "own") for out in ("first", "second"))
    return first, second, _run([sys.executable, "-c", _USUAL_WAY, *demo, "out=usual"], folder, "usual")


def _run(command: list[str], folder: str | Path, cache: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
    started = perf_counter()
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{run.stderr}")
    return perf_counter() - started
