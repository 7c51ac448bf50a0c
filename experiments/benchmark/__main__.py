"""Run the chosen parts of the benchmark, and write a Markdown table for each."""

import sys
from collections.abc import Callable
from pathlib import Path

import hydra
from omegaconf import DictConfig

import mpppfw
from experiments.benchmark.comparison import TITLES, Comparison
from experiments.benchmark.peers import Flexmix
from experiments.benchmark.ratios import ratio_table
from experiments.benchmark.scale import CASES, scale_table
from experiments.benchmark.startup import startup_table
from experiments.benchmark.windows import window_table
from experiments.common import check_choices, hardware, plain
from mpppfw.simulation import SETTINGS, simulate


def _comparison(config: DictConfig) -> Comparison:
    methods = check_choices("methods", config.methods, TITLES)
    return Comparison(methods, Flexmix(**config.flexmix), config.repeats, config.seed)


def _simulated(config: DictConfig) -> str:
    names = check_choices("settings", config.settings, SETTINGS)
    data = {name: simulate(SETTINGS[name].scaled(subjects=config.size), config.seed) for name in names}
    return f"One thread each. Only the peers are told the true K.\n\n{_comparison(config).table(data)}"


def _real(config: DictConfig) -> str:
    events = mpppfw.read_events(**plain(config.data))
    if len(events.domain.axes) != 2:
        raise mpppfw.InputError("The peers are set up for two coordinates; name two in data.coords.")
    yardstick = "the default fit's labels" if events.truth is None else "the true labels"
    table = _comparison(config).table({Path(config.data.source).name: events})
    return (
        f"{events.n_events:,} events of {events.n_subjects:,} subjects, one thread each. "
        f"ARI is against {yardstick}, whose K the peers are told.\n\n{table}"
    )


_PARTS: dict[str, Callable[[DictConfig], str]] = {
    "simulated": _simulated,
    "real": _real,
    "ratios": lambda config: ratio_table(config.size, config.repeats, config.seed),
    "windows": lambda config: window_table(config.size, config.repeats, config.seed),
    "scale": lambda config: scale_table(
        check_choices("cases", config.cases, CASES), config.size, config.repeats, config.seed
    ),
    "startup": lambda config: startup_table(config.repeats),
}


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    out = Path(config.out)
    out.mkdir(parents=True, exist_ok=True)
    for part in check_choices("parts", config.parts, _PARTS):
        if part == "real" and config.data.source is None:
            print("Skipping the part real: data.source names no file.", file=sys.stderr)
            continue
        section = f"## {part.capitalize()}\n\n{hardware()}.\n\n{_PARTS[part](config)}"
        (out / f"{part}.md").write_text(section, encoding="utf-8")
        print(f"\n{section}", flush=True)
        sections = [path.read_text(encoding="utf-8") for p in _PARTS if (path := out / f"{p}.md").exists()]
        (out / "results.md").write_text("\n".join(["# Benchmark\n", *sections]), encoding="utf-8")


if __name__ == "__main__":
    main()
