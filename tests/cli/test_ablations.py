"""The ready ablations, and their tables."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

from experiments.ablations.__main__ import main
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
    assert "| categorical | 1 | 4.0 | 1.000 |" in Path("marks/table.md").read_text()
    assert "ELBO: not comparable" in Path("marks/table.md").read_text()
    assert Path("marks/figure.png").read_bytes().startswith(b"\x89PNG")
