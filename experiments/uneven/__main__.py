"""Fit each setting whose members vary, as four groups and as one, and write results.md."""

import warnings
from collections import defaultdict
from statistics import fmean
from time import process_time
from typing import Any

import hydra
from omegaconf import DictConfig
from threadpoolctl import threadpool_limits

from experiments.common import check_choices, hardware, markdown_table, plain, report, true_labels
from experiments.synthetic.surfaces import GRID, counterparts, coverage
from mpppfw import Events, MpppfwWarning, PointProcessMixture
from mpppfw.arrays import Floats
from mpppfw.simulation import SETTINGS, UNEVEN, simulate
from mpppfw.simulation.scores import adjusted_rand_index

_ROWS = {
    "ari": ("ARI", ".3f"),
    "clusters": ("Clusters found, of 4", ".1f"),
    "of_one": ("Clusters found, of 1", ".1f"),
    "stays_one": ("One group gives one cluster", ".0%"),
    "coverage": ("Coverage of 95% intervals", ".1%"),
    "coverage_told": ("Coverage when told that there are 4", ".1%"),
    "seconds": ("Seconds", ".2f"),
}


def measure(groups: Events, one_group: Events, true: Floats, options: dict[str, Any]) -> dict[str, float]:
    """`true` holds the groups' mean intensities on the grid."""
    truth = true_labels(groups)

    def covered(model: PointProcessMixture) -> float:
        return coverage(model.intensity_interval(GRID), counterparts(truth, model.labels_), true)

    of_one = PointProcessMixture(**options).fit(one_group).n_clusters_
    told = PointProcessMixture(**options, n_clusters=len(true)).fit(groups)
    started = process_time()
    model = PointProcessMixture(**options).fit(groups)
    return {
        "seconds": process_time() - started,
        "ari": adjusted_rand_index(truth, model.labels_),
        "clusters": model.n_clusters_,
        "of_one": of_one,
        "stays_one": of_one == 1,
        "coverage": covered(model),
        "coverage_told": covered(told),
    }


def run(config: DictConfig) -> str:
    settings = check_choices("settings", config.settings, UNEVEN)
    kinds = check_choices("members", config.members, ("auto", "varying", "identical"))
    figures: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    for name in settings:
        setting = SETTINGS[name]
        true = setting.intensity(GRID)
        for seed in range(config.first_seed, config.first_seed + config.data_sets):
            groups, one_group = simulate(setting, seed), simulate(setting.one_group(), seed)
            for kind in kinds:
                options = plain(config.model) | {"members": kind, "random_state": seed, "n_jobs": 1}
                with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=MpppfwWarning):
                    scores = measure(groups, one_group, true, options)
                for row, value in scores.items():
                    figures[row, kind, name].append(value)
                print(f"{name}, {kind}, seed {seed}: ARI {scores['ari']:.3f}", flush=True)
    rows = [
        [title, f"`{kind}`", *(format(fmean(figures[row, kind, name]), style) for name in settings)]
        for row, (title, style) in _ROWS.items()
        for kind in kinds
    ]
    table = markdown_table(["", "`members`", *(f"`{name}`" for name in settings)], rows)
    return f"# Members that vary\n\nMeans over {config.data_sets} data sets, on {hardware()}.\n\n{table}"


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    report(run, config)


if __name__ == "__main__":
    main()
