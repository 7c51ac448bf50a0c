"""How long the command line takes to answer, and to compile on its first run."""

import os
import subprocess
import sysconfig
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from experiments.common import markdown_table


def startup_table(repeats: int) -> str:
    with TemporaryDirectory() as folder:
        helping = median(_run(folder, "--help")[0] for _ in range(repeats))
        first, output = _run(folder, "demo", "report=false", "out=first")
        second, _ = _run(folder, "demo", "report=false", "out=second")
    announced = "announced" if "compil" in output.lower() else "not announced"
    rows = [
        ["`mpppfw --help`", f"{helping:.2f}"],
        ["`mpppfw demo report=false`, with an empty cache of compiled code", f"{first:.1f}"],
        ["The same again", f"{second:.1f}"],
        [f"The difference: compilation, {announced}", f"{first - second:.1f}"],
    ]
    return markdown_table(["Command", "Seconds"], rows)


def _run(folder: str, *arguments: str) -> tuple[float, str]:
    command = [str(Path(sysconfig.get_path("scripts"), "mpppfw")), *arguments]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
    started = perf_counter()
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    seconds = perf_counter() - started
    if run.returncode:
        raise RuntimeError(f"mpppfw {' '.join(arguments)} failed:\n{run.stderr}")
    return seconds, run.stdout + run.stderr
