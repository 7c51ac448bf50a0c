"""Fit the recordings as trains and as trials, and write results.md. See conf/config.yaml."""

from typing import Any

import hydra
from omegaconf import DictConfig

from experiments.common import markdown_table, report, true_labels
from mpppfw import InputError, PointProcessMixture, read_events
from mpppfw.simulation.scores import adjusted_rand_index, purity

_READINGS: dict[str, dict[str, Any]] = {
    "trains": {"subject": ["trial_id", "neuron"], "truth": "neuron"},
    "trials": {"subject": "trial_id", "mark": "neuron", "truth": "odour"},
}


def run(config: DictConfig) -> str:
    if config.spikes is None:
        raise InputError("Give spikes=FILE, a table with the columns trial_id, odour, neuron and t.")
    rows = []
    for name, keys in _READINGS.items():
        events = read_events(config.spikes, coords="t", domain=[[0, config.seconds]], **keys)
        truth = true_labels(events)
        groups = len(set(truth))
        fits: dict[str, dict[str, Any]] = {
            "": {},
            f"`model.n_clusters={groups}`": {"n_clusters": groups},
            "`members=identical`": {"members": "identical"},
        }
        for change, options in fits.items():
            labels = PointProcessMixture(**options).fit(events).labels_
            scores = (f"{score(truth, labels):z.2f}" for score in (adjusted_rand_index, purity))
            subjects = f"{events.n_subjects} {name}, against the {keys['truth']}"
            rows.append([subjects, change, len(set(labels)), *scores])
    return markdown_table(["Subjects", "Further keys", "Clusters", "ARI", "Purity"], rows)


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    report(run, config)


if __name__ == "__main__":
    main()
