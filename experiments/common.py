"""What the studies share: reading their configs, and writing their tables."""

import os
import platform
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

import yaml
from omegaconf import DictConfig, OmegaConf

from mpppfw import Events, InputError
from mpppfw.arrays import Values
from mpppfw.results.files import write_text


def experiment_options(name: str) -> dict[str, Any]:
    """What `+experiment=NAME` sets, as options of PointProcessMixture."""
    config = yaml.safe_load(
        (files("mpppfw_conf") / "experiment" / f"{name}.yaml").read_text(encoding="utf-8")
    )
    chosen = {
        key.removeprefix("override /"): part for entry in config["defaults"] for key, part in entry.items()
    }
    parts = {
        group: {"name": part, **config[group]} if group in config else part for group, part in chosen.items()
    }
    return parts | dict(config.get("model", {}))


PAPER_OPTIONS = experiment_options("paper")


def check_choices(key: str, chosen: str | Iterable[str], valid: Collection[str]) -> list[str]:
    """A config key's one name or list of names, as a list. An unknown name ends the run."""
    names = list(dict.fromkeys([chosen] if isinstance(chosen, str) else chosen))
    for name in names:
        if name not in valid:
            print(f"{key} has {name!r}. Choose from: {', '.join(valid)}.", file=sys.stderr)
            raise SystemExit(2)
    return names


def report(study: Callable[[DictConfig], str], config: DictConfig) -> None:
    """Run a study, show its page and write it to results.md in `config.out`. Bad input ends the run."""
    try:
        page = study(config)
        (out := Path(config.out).expanduser()).mkdir(parents=True, exist_ok=True)
        write_text(out / "results.md", page)
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from error
    print(f"\n{page}\nWrote {out / 'results.md'}")


def plain(node: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(node, resolve=True))


def true_labels(events: Events) -> Values:
    if events.truth is None:
        raise InputError("These events have no true labels to score against.")
    return events.truth


def markdown_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor() or platform.machine()
    return f"{os.cpu_count()} cores of {processor}, {platform.system()}, Python {platform.python_version()}"
