"""The studies of labelled sets and of members that vary, on small cases."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from omegaconf import OmegaConf

import experiments
from experiments.labelled import __main__ as labelled
from experiments.labelled import peers
from experiments.labelled.methods import Method, score
from experiments.spikes import __main__ as spikes
from experiments.uneven import __main__ as uneven
from mpppfw import InputError, read_events
from mpppfw.simulation import SETTINGS, simulate


def config_of(study, **keys):
    return OmegaConf.merge(
        OmegaConf.load(Path(experiments.__file__).parent / study / "conf/config.yaml"), keys
    )


@pytest.fixture(scope="module")
def events():
    return simulate(SETTINGS["demo"])


def test_a_folder_of_labelled_sets_is_scored(events, tmp_path):
    for name, frame in zip(["e.csv", "s.csv"], events.to_frames(), strict=True):
        frame.to_csv(tmp_path / name, index=False)
    keys = {"events": "e.csv", "data": {"subjects": "s.csv", "truth": "cluster", "domain": [[0, 1], [0, 1]]}}
    (tmp_path / "easy.yaml").write_text(yaml.safe_dump(keys))
    methods = ["default", "leiden_shares", "kmeans_told_rates", "mixture_told_shares"]
    page = labelled.run(config_of("labelled", folder=str(tmp_path), methods=methods, halves=1))
    for title in ("mpppfw", "Leiden, on shares"):
        assert f"| {title} | 1.00 (4) | 1.00 | 1 of 1 |" in page
    for title in ("k-means, on rates", "Gaussian mixture, on shares"):
        assert f"| {title} | 1.00 | 1.00 |" in page
    with pytest.raises(InputError, match="folder=FOLDER"):
        labelled.run(config_of("labelled"))


def test_halves_that_each_form_one_cluster_do_not_count_as_agreeing(events):
    lumps = Method("", lambda events, *_: np.zeros(events.n_subjects, int))
    by_noise = Method(
        "",
        lambda events, *_: (events.counts + np.bincount(events.owner, events.points[:, 0]).astype(int)) % 2,
    )
    assert score(lumps, events, 2, 0).agreement is None
    assert abs(score(by_noise, events, 2, 0).agreement) < 0.1


def test_peers_see_shares_or_rates_smoothed_around_a_periodic_axis():
    table = {"subject": [0, 1, 1, 2], "x": [0.5, 0.5, 0.5, 12.5]}
    events = read_events(table, domain=[[0, 24]], periodic="x")
    shares, rates = (peers.features(events, view) ** 2 for view in ("shares", "rates"))
    np.testing.assert_allclose([shares.sum(axis=1), rates.sum(axis=1)], [[1, 1, 1], [1, 2, 1]])
    np.testing.assert_allclose(np.roll(shares[0], 12), shares[2])


def test_identical_members_split_a_group_whose_rates_vary_and_the_default_does_not():
    model = {"basis": {"name": "bspline", "knots": 6}}
    page = uneven.run(config_of("uneven", settings="rates", data_sets=1, model=model))
    assert "| One group gives one cluster | `auto` | 100% |" in page
    assert "| One group gives one cluster | `identical` | 0% |" in page


def test_spike_trains_are_scored_against_the_neuron_and_trials_against_the_odour(tmp_path):
    rng = np.random.default_rng(0)
    trial, neuron = rng.integers(0, 12, 2400), rng.integers(0, 2, 2400)
    times = 15 * rng.beta(2 + 6 * neuron, 8 - 6 * neuron)
    table = pd.DataFrame({"trial_id": trial, "odour": trial % 2, "neuron": neuron, "t": times})
    table.to_csv(tmp_path / "spikes.csv", index=False)
    page = spikes.run(config_of("spikes", spikes=str(tmp_path / "spikes.csv")))
    assert "| 24 trains, against the neuron |  | 2 | 1.00 | 1.00 |" in page
    assert "| 12 trials, against the odour |  | 1 | 0.00 | 0.50 |" in page
