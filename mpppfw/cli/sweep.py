"""Sweeps: each job's folder and threads, and sweep.csv.

Jobs leave their rows on disk instead of returning them, so that a worker that dies loses no other job's.
"""

import json
import shutil
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf

from mpppfw.cli.commands import Command, Outcome
from mpppfw.cli.console import Console, columns, plain_warnings, spell
from mpppfw.cli.folder import matching, refuse_to_replace, writable_folder
from mpppfw.cli.memory import memory_advice
from mpppfw.cli.quoting import decoded
from mpppfw.cli.schema import FittingConfig
from mpppfw.cli.submitted import outliving_jobs
from mpppfw.cli.typed_config import to_typed
from mpppfw.data.messages import counted
from mpppfw.errors import InputError
from mpppfw.results.files import write_text

_TABLE = "sweep.csv"
_ROWS = ".jobs"
_STOPPED = "The job was stopped before it finished."
_SHOWN = {
    "n_clusters": "d",
    "elbo": ",.1f",
    "fit_seconds": ".2f",
    "ari": ".3f",
    "holdout_log_likelihood": ".4f",
}
_MOST_ROWS_SHOWN = 40

Row = dict[str, Any]


@dataclass
class Results:
    folder: Path
    rows: list[Row] = field(default_factory=list)

    def exit_status(self) -> int:
        errors = [row["error"] for row in self.rows if row["error"]]
        if errors and len(errors) == len(self.rows):
            raise InputError(
                f"Every job failed; {self.folder / _TABLE} has their errors. The first: {errors[0]}"
            )
        return 1 if errors else 0


@contextmanager
def collecting(config: DictConfig, console: Console) -> Iterator[Results]:
    """Claim the sweep's folder, and write sweep.csv however the launcher ends."""
    with writable_folder(config.hydra.sweep.dir) as folder:
        if not (config.overwrite or config.get("resume")):
            also = ", or resume=true to run only the unfinished jobs" if "resume" in config else ""
            refuse_to_replace(folder, matching(folder, [_TABLE]), also)
        shutil.rmtree(folder / _ROWS, ignore_errors=True)
        results = Results(folder.absolute())
        try:
            with outliving_jobs(config.hydra.launcher, partial(_record_death, results.folder, console)):
                yield results
        except Exception as error:
            if not (folder / _ROWS).exists():
                raise
            advice = " Add resume=true to run the unfinished jobs." if "resume" in config else ""
            raise InputError(f"The launcher stopped: {_describe(error).splitlines()[0]}{advice}") from error
        finally:
            (folder / "multirun.yaml").unlink(missing_ok=True)  # each job's config.yaml says more
            if records := [json.loads(path.read_bytes()) for path in folder.glob(f"{_ROWS}/*.json")]:
                results.rows = _write_table(
                    sorted(records, key=lambda record: record["job"]), folder, console
                )
                shutil.rmtree(folder / _ROWS)
        if not any(row["error"] for row in results.rows):
            shutil.rmtree(folder / ".submitit", ignore_errors=True)  # its logs matter only after a failure


def like_earlier_jobs(config: DictConfig, folder: Path, overrides: Sequence[str]) -> list[str]:
    """Overrides by which a sweep that 0.1.0 began ends with identical members, the only kind it had."""
    if not config.get("resume") or "members" in _by_key(overrides) or config.members.name != "auto":
        return []
    is_old = any(b"\nmembers:" not in path.read_bytes() for path in folder.glob("*/config.yaml"))
    return ["members=identical"] * is_old


def run_job(command: Command, config: DictConfig) -> None:
    """Hydra's task function. It runs in the launcher's worker, and raises nothing but Ctrl-C."""
    hydra = HydraConfig.get()
    folder = Path(hydra.sweep.dir, str(hydra.sweep.subdir))
    unresolved: Any = OmegaConf.to_container(hydra.overrides.task)
    record = {"job": hydra.job.num, "overrides": _by_key(unresolved), "folder": str(hydra.sweep.subdir)}

    def leave_row(outcome: Outcome, error: str) -> None:
        _leave_row(Path(hydra.sweep.dir), record | {"outcome": outcome, "error": error})

    leave_row({}, _STOPPED)
    (folder / "error.txt").unlink(missing_ok=True)
    try:
        typed = replace(to_typed(command.schema, config), out=str(folder))
        if isinstance(typed, FittingConfig) and typed.n_jobs is None:
            typed.n_jobs = _threads_per_job(hydra.launcher)
        with plain_warnings(f"job {hydra.job.num}: "):
            leave_row(command.run(typed, Console(quiet=True)), "")
        Console().say(f"Job {hydra.job.num} finished.")
    except Exception as error:
        leave_row({}, _describe(error))
        folder.mkdir(exist_ok=True)
        details = f"{error}\n" if isinstance(error, InputError) else traceback.format_exc()
        write_text(folder / "error.txt", details)
        Console().say(f"Job {hydra.job.num} failed: {_describe(error)}")


def _leave_row(folder: Path, record: Row) -> None:
    (folder / _ROWS).mkdir(exist_ok=True)
    write_text(folder / _ROWS / f"{record['job']}.json", json.dumps(record))


def _record_death(folder: Path, console: Console, job: int, overrides: Sequence[str], log: str) -> None:
    """It may have died before it left a row, or after it had finished."""
    path = folder / _ROWS / f"{job}.json"
    record = {"job": job, "overrides": _by_key(overrides), "folder": "", "outcome": {}, "error": _STOPPED}
    record = json.loads(path.read_bytes()) if path.exists() else record
    if record["error"] == _STOPPED:
        _leave_row(folder, record | {"error": f"{_STOPPED} Its log is {log}"})
        console.say(f"Job {job} failed: {_STOPPED}")


def _threads_per_job(launcher: DictConfig) -> int | None:
    """A job's share of the cores, or None for all of them."""
    if "cpus_per_task" in launcher:  # submitit
        return int(launcher.cpus_per_task or 1)
    if "n_jobs" in launcher:  # joblib, where -1 is a worker per core, -2 one fewer, and so on
        from joblib import cpu_count

        workers = launcher.n_jobs if launcher.n_jobs > 0 else cpu_count() + 1 + launcher.n_jobs
        return max(1, int(cpu_count() // max(1, workers)))
    return None


def _by_key(overrides: Sequence[str]) -> dict[str, str]:
    """The job's own overrides, as they were typed."""
    return {
        item.key_or_group: decoded(spell(item.value())).replace(r"\${", "${")
        for item in OverridesParser.create().parse_overrides(list(overrides))
        if not item.is_hydra_override()
    }


def _describe(error: Exception) -> str:
    plain = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return memory_advice(error) or plain


def _write_table(records: list[Row], folder: Path, console: Console) -> list[Row]:
    import pandas as pd

    from mpppfw.results.tables import write_table

    keys = dict.fromkeys(key for record in records for key in record["overrides"])
    swept = [key for key in keys if len({record["overrides"].get(key) for record in records}) > 1]
    figures = list(dict.fromkeys(name for record in records for name in record["outcome"]))
    rows = [
        {"job": record["job"]}
        | {key: record["overrides"].get(key) for key in swept}
        | {name: record["outcome"].get(name) for name in figures}
        | {"error": record["error"], "folder": record["folder"]}
        | {"overrides": " ".join(f"{k}={v}" for k, v in record["overrides"].items() if k != "out")}
        for record in records
    ]
    write_table(pd.DataFrame(rows, dtype=object), folder / _TABLE)
    if len(rows) <= _MOST_ROWS_SHOWN:
        shown = ["job", *swept, *(name for name in _SHOWN if name in figures)]
        cells = [
            ["-" if row[c] is None else format(row[c], _SHOWN.get(c, "")) for c in shown] for row in rows
        ]
        console.say(f"\n{columns([shown, *cells])}\n")
    failed = sum(bool(row["error"]) for row in rows)
    console.say(
        f"Wrote {folder / _TABLE}: {counted(len(rows), 'job')}{f', {failed} failed' if failed else ''}."
    )
    return rows
