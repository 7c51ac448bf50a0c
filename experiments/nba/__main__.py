"""Fit a season with each method, and write the tables, figures and reports. See conf/study.yaml."""

import json
import sys
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
from omegaconf import DictConfig

from experiments.common import experiment_options, hardware, plain
from experiments.nba import tables
from experiments.nba.court import court_geojson
from experiments.nba.download import Download
from experiments.nba.figures import write_figures
from experiments.nba.fits import Fits
from experiments.nba.season import as_events, check_totals, read_table
from mpppfw import InputError
from mpppfw.data.thin import thin
from mpppfw.estimator import result_of
from mpppfw.plots import write_report
from mpppfw.results.files import write_text
from mpppfw.results.scores import held_out


def run(config: DictConfig) -> str:
    """Write everything to `config.out`, and return the text of its results.md."""
    shots, players = _season(config)
    totals, events, out = check_totals(shots, players), as_events(shots, players), Path(config.out)
    paper = None
    if config.paper_clusters is not None:
        paper = read_table(config.paper_clusters, "paper_clusters", ["PLAYER_ID", "PAPER_CLUSTER"])
    methods = {
        name: experiment_options(options) if isinstance(options, str) else options
        for name, options in plain(config.methods).items()
    }
    fits, (train, test) = (
        Fits(out / "fits", config.n_jobs),
        thin(events, 0.5, np.random.default_rng(config.seed)),
    )

    whole, scores = {}, {}
    for name, options in methods.items():
        whole[name] = fits.fit(name, options, events, config.seed)
        scores[name] = held_out(result_of(fits.fit(f"{name}-half", options, train, config.seed).model), test)
        write_report(
            whole[name].model, events, out / name, outlines=court_geojson(), stability=0, resolutions=0
        )
        write_figures(whole[name].model, events, out / name)
    seeds = range(config.seed, config.seed + config.seeds)
    repeats = {
        name: [fits.fit(name, methods[name], events, seed).model for seed in seeds]
        for name in config.repeated
    }
    cuts = {
        name: [
            fits.fit(f"{name}-{count}", methods[name] | {"n_clusters": count}, events, config.seed).model
            for count in config.counts
        ]
        for name in (config.asked if paper is not None else [])
    }

    sections = {
        "Data": f"{totals} {events.n_events:,} lie in the half court, for {events.n_subjects:,} players.\n",
        "Methods": f"{tables.comparison_table(whole, scores, paper)}\nOn {hardware()}.\n",
        **({} if paper is None else {"ARI with the paper": tables.cuts_table(cuts, config.counts, paper)}),
        "Seeds": tables.seeds_table(repeats, events),
        **{
            f"Leading players: {name}": tables.players_table(fit.model, events) for name, fit in whole.items()
        },
    }
    text = "\n".join(f"## {title}\n\n{body}" for title, body in sections.items())
    write_text(out / "results.md", text)
    write_text(out / "court.geojson", json.dumps(court_geojson()))
    return text


def _season(config: DictConfig) -> tuple[pd.DataFrame, pd.DataFrame]:
    given = [value is not None for value in (config.shots, config.players, config.download.season)]
    if given == [True, True, False]:
        return (
            read_table(config.shots, "shots", ["PLAYER_ID", "LOC_X", "LOC_Y", "SHOT_MADE_FLAG"]),
            read_table(config.players, "players", ["PLAYER_ID", "PLAYER_NAME", "MIN", "FGA"]),
        )
    if given != [False, False, True]:
        raise InputError(
            "Give either shots=FILE and players=FILE, or a season such as download.season=2024-25."
        )
    options = config.download
    download = Download(
        str(options.season), Path(options.cache), options.pause, options.attempts, options.timeout
    )
    return download.shots(), download.players()


@hydra.main(config_path="conf", config_name="study", version_base="1.3")
def main(config: DictConfig) -> None:
    try:
        print(f"{run(config)}\nWrote {config.out}")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
