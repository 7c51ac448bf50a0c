"""Run the chosen parts of the benchmark, and write a Markdown table for each."""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

import hydra
from omegaconf import DictConfig

import mpppfw
from experiments.benchmark.cases import Cases
from experiments.benchmark.cluster import cluster_table
from experiments.benchmark.comparison import TITLES, Comparison
from experiments.benchmark.pairs import pair_table
from experiments.benchmark.peers import Flexmix
from experiments.benchmark.scale import CASES, scale_table
from experiments.benchmark.startup import startup_table
from experiments.benchmark.timing import second_core_gain
from experiments.common import check_choices, hardware, plain
from mpppfw.simulation import SETTINGS, simulate


def _peers(config: DictConfig, cases: Cases) -> str:
    methods = check_choices("methods", config.methods, TITLES)
    names = check_choices("settings", config.settings, SETTINGS)
    data = {name: simulate(SETTINGS[name].scaled(subjects=config.size), config.seed) for name in names}
    if cases.real is not None:
        if len(cases.real.domain.axes) != 2:
            raise mpppfw.InputError("The peers are set up for two coordinates; name two in data.coords.")
        data["Real"] = cases.real
    return Comparison(methods, Flexmix(**config.flexmix), config.repeats, config.seed).table(data)


def _cores(config: DictConfig, cases: Cases) -> str:
    table, best = pair_table(cases.cores(), config.repeats), median(second_core_gain() for _ in range(9))
    return f"{table}\nPerfectly parallel work took {1 / best:.2f} times as long on two threads as on one.\n"


_PARTS: dict[str, Callable[[DictConfig, Cases], str]] = {
    "peers": _peers,
    "scale": lambda config, _: scale_table(
        check_choices("cases", config.cases, CASES), config.size, config.repeats, config.seed
    ),
    "data": lambda config, cases: pair_table(cases.data(), config.repeats),
    "options": lambda config, cases: pair_table(cases.options(), config.repeats),
    "plugins": lambda config, cases: pair_table(cases.plugins(), config.repeats),
    "cores": _cores,
    "startup": lambda config, _: startup_table(config.repeats),
    "cluster": lambda config, _: cluster_table(seed=config.seed, **plain(config.cluster)),
}


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    out = Path(config.out)
    out.mkdir(parents=True, exist_ok=True)
    real = None if config.data.source is None else mpppfw.read_events(**plain(config.data))
    if real is None:
        print("Leaving out the real data: data.source names no file.", file=sys.stderr)
    cases = Cases(config.size, config.seed, real)
    for part in check_choices("parts", config.parts, _PARTS):
        section = f"## {part.capitalize()}\n\n{_PARTS[part](config, cases)}"
        (out / f"{part}.md").write_text(section, encoding="utf-8")
        print(f"\n{section}", flush=True)
        sections = [path.read_text(encoding="utf-8") for p in _PARTS if (path := out / f"{p}.md").exists()]
        (out / "results.md").write_text(
            "\n".join([f"# Benchmark\n\n{hardware()}.\n", *sections]), encoding="utf-8"
        )


if __name__ == "__main__":
    main()
