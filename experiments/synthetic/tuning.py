"""Tune each baseline on each setting, with the true labels, on seeds that the study does not use."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import hydra
import numpy as np
from omegaconf import DictConfig, OmegaConf
from threadpoolctl import threadpool_limits

from experiments.baselines import Baseline
from experiments.common import check_choices, true_labels
from mpppfw.simulation import SETTINGS, Setting, simulate
from mpppfw.simulation.scores import purity


def tune(
    start: Baseline, options: Mapping[str, Sequence[Any]], setting: Setting, data_sets: int
) -> tuple[Baseline, float]:
    """The best baseline found by trying each option's values in turn, and its mean purity."""
    data = [simulate(setting, seed) for seed in range(data_sets)]

    @cache
    def score(baseline: Baseline) -> float:
        labels = [baseline.cluster(events, setting.n_clusters, seed) for seed, events in enumerate(data)]
        return float(
            np.mean([purity(true_labels(events), found) for events, found in zip(data, labels, strict=True)])
        )

    best = start
    for option, values in options.items():
        if score(best) < 1:
            best = max([best, *(replace(best, **{option: value}) for value in values)], key=score)
    return best, score(best)


@hydra.main(config_path="conf", config_name="tuning", version_base="1.3")
def main(config: DictConfig) -> None:
    tuned: dict[str, dict[str, Any]] = {}
    for name in check_choices("settings", config.settings, SETTINGS):
        tuned[name] = {}
        for method, search in config.baselines.items():
            with threadpool_limits(1):
                best, score = tune(Baseline(**search.start), search.options, SETTINGS[name], config.data_sets)
            tuned[name][method] = {key: value for key, value in asdict(best).items() if key in search.start}
            print(f"{name}, {method}: purity {score:.3f} with {tuned[name][method]}", flush=True)
    out = Path(config.out)
    out.parent.mkdir(parents=True, exist_ok=True)
    header = "# Written by python -m experiments.synthetic.tuning\n"
    out.write_text(header + OmegaConf.to_yaml({"baselines": tuned}), encoding="utf-8")
    print(f"Wrote {out}")


if __name__ == "__main__":
    main()
