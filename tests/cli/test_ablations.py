"""The ready ablations, and their tables."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

from experiments.ablations.__main__ import main
from experiments.ablations.comparison import Comparison
from mpppfw.cli.groups import GROUPS, choices
from mpppfw.inference.options import Settings
from mpppfw.plugin.registry import build

PRESETS = sorted(Path(__file__).parents[2].glob("conf/ablation/*.yaml"))


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: path.stem)
def test_a_preset_sweeps_over_valid_values(mpppfw, preset):
    config = yaml.safe_load(mpppfw(f"demo +ablation={preset.stem} --cfg all").out)
    assert config["hydra"]["mode"] == "MULTIRUN" and config["hydra"]["sweeper"]["params"]
    for key, values in config["hydra"]["sweeper"]["params"].items():
        section, _, option = key.partition(".")
        for value in yaml.safe_load(f"[{values}]"):
            if section in GROUPS:
                build(section, choices()[section], config[section] | {option: value} if option else value)
            else:
                Settings(**{option: value})


def test_ignoring_the_marks_merges_the_mark_swapped_pair(attempt):
    keys = "simulation.setting=demo simulation.subjects=0.25 seed=0 basis.knots=3 out=marks"
    assert main(["marks", *keys.split()]) == 0
    assert pd.read_csv("marks/sweep.csv")["n_clusters"].tolist() == [4, 3]
    assert "| categorical | 4.0 | 1.000 |" in Path("marks/table.md").read_text()
    assert "ELBO" not in Path("marks/table.md").read_text()
    assert Path("marks/figure.png").read_bytes().startswith(b"\x89PNG")


def test_likelihoods_are_compared_within_a_seed_and_times_by_their_median(tmp_path):
    (tmp_path / "sweep.csv").write_text(
        "job,prior,seed,n_subjects,elbo,fit_seconds\n"
        "0,a,0,9,-100,50\n1,a,1,9,-7000,1\n2,a,2,9,-10,2\n3,b,0,9,-106,3\n4,b,1,9,-6997,4\n5,b,2,9,-13,5\n"
    )
    assert Comparison.read(tmp_path / "sweep.csv").table().splitlines()[2:] == [
        "| a | -1.0 | 2.00 |",
        "| b | -3.0 | 4.00 |",
    ]
