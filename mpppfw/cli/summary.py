"""What fit and predict say about their data, on the screen and in summary.json."""

import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mpppfw import __version__
from mpppfw.arrays import Ints
from mpppfw.cli.console import Console
from mpppfw.data.events import Events
from mpppfw.data.messages import counted
from mpppfw.distributed.scanned import ScannedEvents
from mpppfw.results.files import write_text
from mpppfw.simulation.scores import adjusted_rand_index, purity

AnyEvents = Events | ScannedEvents

_PACKAGES = ("numpy", "scipy", "numba", "pandas")
_SWEEP_COLUMNS = (
    *("n_subjects", "n_events", "n_clusters", "elbo", "converged", "fit_seconds"),
    *("true_clusters", "ari", "purity", "holdout_log_likelihood", "mean_log_score"),
)


def announce(events: AnyEvents, console: Console) -> None:
    console.say(f"Read {counted(events.n_events, 'event')} of {counted(events.n_subjects, 'subject')}.")
    for note in remarks(events):
        console.say(f"Note: {note}")


def remarks(events: AnyEvents) -> list[str]:
    """What the reading dropped and assumed."""
    dropped = [f"Dropped {counted(rows, 'row')} ({reason})." for reason, rows in events.dropped.items()]
    return [*dropped, *events.notes]


def truth_scores(events: AnyEvents, labels: Ints, console: Console) -> dict[str, float]:
    if events.truth is None:
        return {}
    ari, pure = adjusted_rand_index(events.truth, labels), purity(events.truth, labels)
    classes = len(set(events.truth.tolist()))
    console.say(f"Against the {counted(classes, 'true cluster')}: ARI {ari:.3f}, purity {pure:.3f}.")
    return {"true_clusters": classes, "ari": ari, "purity": pure}


def write_summary(figures: Mapping[str, Any], events: AnyEvents, folder: Path) -> None:
    summary = dict(figures) | {
        "dropped": dict(events.dropped),
        "notes": list(events.notes),
        "warnings": list(dict.fromkeys([*events.warnings, *figures.get("warnings", ())])),
        "versions": {"python": platform.python_version(), "mpppfw": __version__}
        | {name: version(name) for name in _PACKAGES},
    }
    write_text(folder / "summary.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n")


def sweep_columns(figures: Mapping[str, Any]) -> dict[str, object]:
    return {name: figures[name] for name in _SWEEP_COLUMNS if name in figures}
