"""What an earlier fit left in `out`, and whether to resume it, replace it or refuse."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from mpppfw.cli.config_file import input_paths, repeatable, to_yaml
from mpppfw.cli.folder import matching, refuse_to_replace
from mpppfw.cli.schema import FittingConfig
from mpppfw.data.formats.folder import list_folder
from mpppfw.errors import InputError
from mpppfw.results.files import UNFINISHED, together

# The summary is removed first and written after the tables: where it stands, they are of one run.
_RESULTS = (
    *("summary.json", "assignments.csv", "responsibilities.csv", "clusters.csv", "model.npz", "config.yaml"),
    *("embedding.csv", "resolutions.csv", "associations.csv"),
    *("report.html", "figures/clusters.png", "figures/relations.png", "figures/elbo.png"),
)
_CHECKPOINTS = "checkpoint-*.npz"
# On the fit, so a resumed run may change them.
_NO_BEARING = ("n_jobs", "backend", "report", "report_events", "outlines", "stability", "resolutions")
_DATA_KEYS_SINCE_0_1 = ("count", "window", "origin", "step", "na_values")
_IDENTICAL = {"name": "identical"}

Config = TypeVar("Config", bound=FittingConfig)


def fingerprint(config: FittingConfig) -> str:
    """The same for the same settings, and input files of the same sizes and dates."""
    return _digest(_bearing(config), lambda path: list(list_folder(path).files) if path.is_dir() else [path])


def continued(config: Config, folder: Path) -> tuple[Config, "PreviousRun"]:
    """The run in the folder, and the config to go on with. One that 0.1.0 began keeps identical members."""
    keys = _bearing(config)
    added = [keys.get("data", {}).pop(key, None) for key in _DATA_KEYS_SINCE_0_1]
    may_be_old = keys.pop("members")["name"] != "varying" and all(value is None for value in added)
    if may_be_old and (config.resume or not config.overwrite):
        old = PreviousRun(folder, _digest(keys, lambda path: sorted(path.rglob("*")) or [path]))
        if old.is_there:
            return replace(config, members=_IDENTICAL), old
    return config, PreviousRun(folder, fingerprint(config))


def _bearing(config: FittingConfig) -> dict[str, Any]:
    return {key: value for key, value in repeatable(config).items() if key not in _NO_BEARING}


def _digest(keys: dict[str, Any], files_in: Callable[[Path], list[Path]]) -> str:
    files = [file for path in input_paths(keys) for file in files_in(path) if file.exists()]
    stamps = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(json.dumps([keys, stamps]).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class PreviousRun:
    folder: Path
    fingerprint: str

    @property
    def checkpoint(self) -> Path:
        """Named after the run, so that no other run resumes from it."""
        return self.folder / _CHECKPOINTS.replace("*", self.fingerprint)

    @property
    def is_there(self) -> bool:
        return self._summary() is not None or self.checkpoint.exists()

    def settle(self, config: FittingConfig) -> dict[str, Any] | None:
        """Raise unless the fit may write here. Gives the summary if the run to resume has finished."""
        found, summary = self._files(), self._summary()
        same = self.is_there or self._stopped_while_writing(config)
        if config.resume and same:
            return summary if summary and self._is_whole(summary, config) else None
        if config.overwrite:
            self.checkpoint.unlink(missing_ok=True)
        elif config.resume and found:
            raise InputError(
                f"Cannot resume: {self.folder} holds a run with other settings or input files. "
                "Choose another out, or add overwrite=true to replace it."
            )
        else:
            unfinished = same and not (summary and self._is_whole(summary, config))
            refuse_to_replace(self.folder, found, ", or resume=true to carry on" if unfinished else "")
        return None

    @contextmanager
    def replaced(self) -> Iterator[None]:
        """Write the new results in this block. Earlier ones stay until all of them are written.

        Where there are none, each file appears at once, so that a late failure does not cost the fit.
        """
        for path in matching(self.folder, [UNFINISHED, f"figures/{UNFINISHED}"]):
            path.unlink(missing_ok=True)
        earlier = self._files()
        try:
            with together(replacing=earlier) if earlier else nullcontext():
                yield
        finally:
            with suppress(OSError):
                (self.folder / "figures").rmdir()

    def _files(self) -> list[Path]:
        return [path for path in matching(self.folder, [*_RESULTS, _CHECKPOINTS]) if path != self.checkpoint]

    def _stopped_while_writing(self, config: FittingConfig) -> bool:
        saved = self.folder / "config.yaml"  # written first
        unfinished = saved.is_file() and not (self.folder / "summary.json").exists()
        return unfinished and saved.read_bytes() == to_yaml(config).encode(errors="backslashreplace")

    def _is_whole(self, summary: dict[str, Any], config: FittingConfig) -> bool:
        scored = not config.holdout or "holdout_log_likelihood" in summary
        reported = not config.report or (self.folder / "report.html").exists()
        return not summary["interrupted"] and scored and reported and _has_findings(summary, config)

    def _summary(self) -> dict[str, Any] | None:
        """That of this very run, if it is there."""
        try:
            summary = json.loads((self.folder / "summary.json").read_bytes())
        except (OSError, ValueError):
            return None
        return (
            summary if isinstance(summary, dict) and summary.get("fingerprint") == self.fingerprint else None
        )


def _has_findings(summary: dict[str, Any], config: FittingConfig) -> bool:
    """Whether the run made as many refits as are asked for."""
    repeats = summary.get("stability", {}).get("repeats", 0)
    levels = len(summary.get("resolutions", ()))
    most = config.resolutions and min(config.resolutions, summary["n_subjects"])
    return config.stability in (None, repeats) and most in (None, levels)
