"""The whole study, on a made-up season of shooters and centres."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

import experiments.nba
from experiments.nba.__main__ import run
from experiments.nba.court import court_lines
from experiments.nba.fits import Fits
from experiments.nba.season import as_events
from mpppfw import InputError, PointProcessMixture

SMALL = {"basis": {"name": "bspline", "knots": 2}, "max_clusters": 3}


def season():
    rng = np.random.default_rng(0)
    player = np.repeat(np.arange(12), 110 + np.arange(12))
    distance, angle = rng.normal(np.where(player % 2, 235, 40), 4), rng.uniform(0, np.pi, len(player))
    shots = {"PLAYER_ID": player, "LOC_X": distance * np.cos(angle), "LOC_Y": distance * np.sin(angle)}
    names = [f"Player {i}" for i in range(11)] + ["Buddy Hield"]
    return (
        pd.DataFrame(shots | {"SHOT_MADE_FLAG": rng.integers(0, 2, len(player))}),
        pd.DataFrame({"PLAYER_ID": range(12), "PLAYER_NAME": names, "MIN": 400, "FGA": 110 + np.arange(12)}),
    )


@pytest.fixture
def config(tmp_path):
    config = OmegaConf.load(Path(experiments.nba.__file__).parent / "conf" / "study.yaml")
    shots, players = season()
    paper = players.assign(PAPER_CLUSTER=players["PLAYER_ID"] % 2)[:2:-1]
    for key, table in {"shots": shots, "players": players, "paper_clusters": paper}.items():
        config[key] = str(tmp_path / f"{key}.csv")
        table.to_csv(config[key], index=False)
    config.repeated, config.asked, config.counts = ["default"], ["default"], [1, 2]
    config.out, config.seeds, config.n_jobs = str(tmp_path / "out"), 2, 1
    config.methods = {"paper": SMALL | {"search": "restarts", "n_clusters": 2}, "default": SMALL}
    return config


def test_the_study_writes_its_tables_and_figures(config):
    text, out = run(config), Path(config.out)
    assert text == (out / "results.md").read_text(encoding="utf-8")
    row = next(line for line in text.splitlines() if line.startswith("| default")).split(" | ")
    assert (row[1], row[2], row[3], row[5]) == ("identical", "2", "2", "1.00")
    assert "| default | 0.00 | 1.00 | 0.500 |" in text  # asked for one cluster, for two, and the mean
    assert "Buddy Hield, Player 9, Player 7, Player 5, Player 3 |" in text
    assert "(12 players with over 100 shots)" in text
    assert "| default | 2, 2 | 0 | 1.00 |" in text
    files = {file.name for file in (out / "paper").iterdir()}
    assert files == {
        "report.html",
        "figures",
        "clusters.png",
        "ratios.png",
        "surfaces.png",
        "shooters.png",
        "poster.png",
    }


def test_a_fit_is_used_again_until_its_data_or_options_change(tmp_path, monkeypatch):
    (shots, players), fits, options = season(), Fits(tmp_path, 1), SMALL | {"n_clusters": 1}
    events = as_events(shots, players)
    first = fits.fit("name", options, events, 0)
    monkeypatch.delattr(PointProcessMixture, "fit")
    again = fits.fit("name", options, events, 0)
    assert (again.seconds, again.model.elbo_) == (first.seconds, first.model.elbo_)
    for changed in [(SMALL, events), (options, as_events(shots[1:], players))]:
        with pytest.raises(AttributeError, match="fit"):
            fits.fit("name", *changed, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shots": None}, "Give either"),
        ({"shots": "absent.csv"}, "Cannot read shots"),
        ({"players": "${shots}"}, "lacks"),
    ],
)
def test_mistakes_are_explained(config, changes, message):
    with pytest.raises(InputError, match=message):
        run(OmegaConf.merge(config, changes))


def test_the_three_point_line_has_its_regulation_distances():
    line = max(court_lines(), key=lambda line: line[:, 0].max())
    np.testing.assert_allclose(np.hypot(*line[1:-1].T), 237.5)  # 23 ft 9 in
    np.testing.assert_allclose(np.abs(line[[0, 1, -2, -1], 0]), 220)  # 22 ft in the corners
