"""The jobs of a sweep, read from its folder."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from mpppfw.errors import InputError

TABLE = "sweep.csv"


@dataclass(frozen=True)
class Measure:
    column: str
    title: str
    decimals: int
    # A likelihood compares only between jobs that agree in these keys, and in all that begin with them.
    depends_on: tuple[str, ...] = ()


_LIKELIHOOD = ("data", "mark", "model.shape_only")
MEASURES = (
    Measure("n_clusters", "Clusters", 1),
    Measure("ari", "ARI", 3),
    Measure("purity", "Purity", 3),
    Measure("elbo", "ELBO", 1, (*_LIKELIHOOD, "members", "model.shared_baseline", "model.baseline_knots")),
    Measure("holdout_log_likelihood", "Held-out nats an event", 4, (*_LIKELIHOOD, "holdout")),
    Measure("mean_log_score", "Mean log score", 2, ("data",)),
    Measure("fit_seconds", "Seconds", 2),
)
_SIZES = (Measure("n_subjects", "Subjects", 1), Measure("n_events", "Events", 1))  # all that simulate gives


@dataclass(frozen=True)
class Job:
    number: int
    seed: str
    data: tuple[str, ...]  # its values of the sweep's `data_keys`
    variant: tuple[str, ...]  # and of its `variant_keys`
    scores: dict[str, float]  # empty if it failed
    settings: dict[str, object]  # by dotted key
    timed_alone: bool  # whether its seconds leave out compiling

    def differences_from(self, other: "Job", prefixes: tuple[str, ...]) -> list[str]:
        """Those of the `prefixes` under which a setting differs."""
        shared = self.settings.keys() & other.settings.keys()
        keys = [key for key in shared if self.settings[key] != other.settings[key]]
        return [prefix for prefix in prefixes if any(f"{key}.".startswith(f"{prefix}.") for key in keys)]


@dataclass(frozen=True)
class Sweep:
    data_keys: tuple[str, ...]  # the swept keys that choose the data set
    variant_keys: tuple[str, ...]  # the other swept keys, but for the seed
    measures: tuple[Measure, ...]
    jobs: tuple[Job, ...]


def read_sweep(folder: Path) -> Sweep:
    table = _read_table(folder / TABLE)
    names = list(table.columns)
    swept = names[1 : names.index("n_subjects")]
    data_keys = tuple(key for key in swept if key == "events" or key.startswith("simulation."))
    variant_keys = tuple(key for key in swept if key not in (*data_keys, "seed"))
    measures = tuple(measure for measure in MEASURES if measure.column in names) or _SIZES
    jobs = []
    for line, (_, row) in enumerate(table.iterrows(), start=2):
        try:
            number = int(row["job"])
            scores = {m.column: float(row.get(m.column) or np.nan) for m in measures}
        except ValueError as error:
            raise InputError(
                f"Line {line} of {folder / TABLE} has text where a number belongs ({error}). "
                "Run the sweep again with resume=true to write the table anew."
            ) from error
        own = folder / (row.get("folder") or str(number))
        config, summary = _mapping(own / "config.yaml"), _mapping(own / "summary.json")
        settings = dict(_flattened(config)) | {key: row[key] for key in swept}
        if "members" in summary:  # what members=auto chose
            settings |= dict.fromkeys(("members", "members.name"), summary["members"])
        jobs.append(
            Job(
                number=number,
                seed=row.get("seed", ""),
                data=tuple(row[key] for key in data_keys),
                variant=tuple(row[key] for key in variant_keys),
                scores={} if row.get("error") else scores,
                settings=settings,
                timed_alone="compile_seconds" in summary,
            )
        )
    return Sweep(data_keys, variant_keys, measures, tuple(jobs))


def _read_table(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(
            f"There is no {path}. Name the folder that a sweep wrote: "
            "the out of a run with -m or with +ablation=NAME."
        )
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig").fillna("")
    except ValueError as error:
        raise InputError(f"Cannot read {path}: {error}. Run the sweep again with resume=true.") from error
    if table.empty or table.columns[0] != "job":
        raise InputError(f"{path} is not a sweep's table of jobs. Name the folder that a sweep wrote.")
    if "n_subjects" not in table or ("error" in table and table["error"].ne("").all()):
        raise InputError(f"No job in {path} has results to compare. Its column error says why.")
    return table


def _mapping(path: Path) -> dict[str, Any]:
    """Empty where the job's folder has been cleared away: sweep.csv alone is enough to compare."""
    try:
        content = (json.loads if path.suffix == ".json" else yaml.safe_load)(path.read_bytes())
    except (OSError, ValueError, yaml.YAMLError):
        return {}
    return content if isinstance(content, dict) else {}


def _flattened(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
