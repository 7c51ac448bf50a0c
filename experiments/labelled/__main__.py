"""Score each method on each set of a folder, and write results.md. See conf/config.yaml."""

from contextlib import chdir
from pathlib import Path

import hydra
import numpy as np
import yaml
from omegaconf import DictConfig
from threadpoolctl import threadpool_limits

from experiments.common import check_choices, plain, report, true_labels
from experiments.labelled.methods import Method, Scores, methods, score
from experiments.labelled.tables import results_page
from mpppfw import Events, InputError, read_events


def read_set(path: Path) -> Events:
    config = yaml.safe_load(path.read_bytes())
    if not (isinstance(config, dict) and "events" in config and (config.get("data") or {}).get("truth")):
        raise InputError(f"{path} must set events and data.truth, as a config of mpppfw fit does.")
    with chdir(path.parent):
        return read_events(config["events"], **config["data"])


def run(config: DictConfig) -> str:
    paths = sorted(Path(config.folder).expanduser().glob("*.yaml")) if config.folder else []
    if not paths:
        raise InputError("Give folder=FOLDER, which holds a NAME.yaml for each labelled set.")
    files, known = {path.stem: path for path in paths}, methods(plain(config.model))
    chosen = check_choices("methods", config.methods or known, known)
    results: dict[Method, dict[str, Scores]] = {known[name]: {} for name in chosen}
    groups = {}
    for name in check_choices("sets", config.sets or files, files):
        events = read_set(files[name])
        groups[name] = len(np.unique(true_labels(events)))
        for key in chosen:
            with threadpool_limits(1):
                results[known[key]][name] = scores = score(known[key], events, config.halves, config.seed)
            print(f"{name}, {key}: ARI {scores.ari:.2f} with {scores.n_clusters} clusters", flush=True)
    return results_page(results, groups)


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    report(run, config)


if __name__ == "__main__":
    main()
