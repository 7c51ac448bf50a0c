"""Run the jobs that are not yet finished, then write the tables of all that are."""

from itertools import product
from pathlib import Path
from typing import Any

import hydra
from joblib import Parallel, delayed
from omegaconf import DictConfig

from experiments.common import PAPER_OPTIONS, check_choices, plain
from experiments.synthetic.figures import true_beside_fitted
from experiments.synthetic.jobs import FITS, METHODS, Job, run
from experiments.synthetic.settings import CHECKS, STUDY_SETTINGS
from experiments.synthetic.store import Store
from experiments.synthetic.surfaces import GRID
from experiments.synthetic.tables import confusion_page, results_page
from mpppfw.arrays import Floats


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    settings = check_choices("settings", config.settings, STUDY_SETTINGS)
    methods = check_choices("methods", config.methods, METHODS)
    out = Path(config.out)
    (out / "figures").mkdir(parents=True, exist_ok=True)
    store = Store(out / "jobs")

    jobs = []
    for method, setting in product(methods, settings):
        if config.redo:
            store.forget(setting, method)
        options = _options(config, setting, method)
        finished = store.read(setting, method, options)
        jobs += [
            Job(setting, method, s, options) for s in _seeds(config, setting, method) if s not in finished
        ]
    # In this order, a study cut short still covers every setting.
    jobs.sort(key=lambda job: (job.method == "paper", job.seed))

    try:
        outcomes = Parallel(config.processes, return_as="generator")(delayed(run)(job) for job in jobs)
        for number, (job, (scores, surfaces)) in enumerate(zip(jobs, outcomes, strict=True), start=1):
            if job.seed == config.first_seed and job.method in ("default", "paper"):
                _draw(job, surfaces, out / "figures")
            store.add(job, scores)
            print(
                f"{number}/{len(jobs)} {job.setting}, {job.method}, seed {job.seed}: "
                f"K {scores.n_clusters}, ARI {scores.ari:.3f}, {scores.seconds:.2f} s",
                flush=True,
            )
    finally:
        _write_tables(config, store, out)


def _options(config: DictConfig, setting: str, method: str) -> dict[str, Any]:
    if method in FITS:
        return PAPER_OPTIONS if method == "paper" else plain(config.model)
    return {} if method == "oracle" or setting in CHECKS else plain(config.baselines[setting][method])


def _seeds(config: DictConfig, setting: str, method: str) -> range:
    if setting in CHECKS and method not in ("default", "from_truth"):
        return range(0)
    count = min(config.data_sets, config.paper_data_sets) if method == "paper" else config.data_sets
    return range(config.first_seed, config.first_seed + count)


def _draw(job: Job, surfaces: Floats, folder: Path) -> None:
    true = STUDY_SETTINGS[job.setting].intensity(GRID)
    figure = true_beside_fitted(
        true, surfaces, f"Setting {job.setting}, method {job.method}, seed {job.seed}"
    )
    figure.savefig(folder / f"{job.setting}-{job.method}.png", dpi=80)


def _write_tables(config: DictConfig, store: Store, out: Path) -> None:
    results = {}
    for setting, method in product(STUDY_SETTINGS, METHODS):
        finished = store.read(setting, method, _options(config, setting, method))
        results[setting, method] = {s: finished[s] for s in _seeds(config, setting, method) if s in finished}
    (out / "results.md").write_text(results_page(results), encoding="utf-8")
    (out / "confusion.md").write_text(confusion_page(results, config.first_seed), encoding="utf-8")
    print(f"Wrote results.md, confusion.md and figures/ in {out}")


if __name__ == "__main__":
    main()
