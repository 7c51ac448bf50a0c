"""The study's Markdown tables."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from experiments.common import markdown_table
from experiments.nba.fits import Timed
from mpppfw import Events, InputError, PointProcessMixture
from mpppfw.simulation.scores import adjusted_rand_index

MAJOR = 5  # the paper shows the clusters of at least this many players, and lists as many of each
_REGULAR = 100  # shots, above which a player's cluster should not depend on the seed


def major_clusters(model: PointProcessMixture) -> list[int]:
    return [k for k, size in enumerate(np.bincount(model.labels_)) if size >= MAJOR or k == 0]


def leading_players(model: PointProcessMixture, events: Events, cluster: int) -> list[str]:
    """By shots taken, as in the paper."""
    members = np.flatnonzero(model.labels_ == cluster)
    names = events.subjects if events.names is None else events.names
    return [str(names[i]) for i in members[np.argsort(-events.counts[members], kind="stable")[:MAJOR]]]


def players_table(model: PointProcessMixture, events: Events) -> str:
    clusters = model.tables()["clusters"]
    rows = [
        (
            k,
            clusters["size"][k],
            f"{36 * clusters['event_rate'][k]:.1f}",
            f"{clusters['share_1'][k]:.0%}",
            ", ".join(leading_players(model, events, k)),
        )
        for k in major_clusters(model)
    ]
    return markdown_table(["Cluster", "Players", "Shots per 36 min", "Made", "Most shots"], rows)


def comparison_table(
    fits: Mapping[str, Timed], held_out: Mapping[str, float], paper: pd.DataFrame | None
) -> str:
    header = [
        "Method",
        "Members",
        "Clusters",
        f"With {MAJOR}+ players",
        "ELBO",
        "ARI with the paper",
        "Held out, nats a shot",
    ]
    rows = [
        (
            name,
            fit.model.members_,
            fit.model.n_clusters_,
            np.count_nonzero(np.bincount(fit.model.labels_) >= MAJOR),
            f"{fit.model.elbo_:,.0f}" + ("" if fit.model.converged_ else " (not converged)"),
            "not given" if paper is None else f"{agreement(fit.model, paper):.2f}",
            f"{held_out[name]:.3f}",
            f"{fit.seconds:.1f}",
        )
        for name, fit in fits.items()
    ]
    return markdown_table([*header, "CPU seconds"], rows)


def cuts_table(
    cuts: Mapping[str, Sequence[PointProcessMixture]], counts: Sequence[int], paper: pd.DataFrame
) -> str:
    scores = {name: [agreement(model, paper) for model in models] for name, models in cuts.items()}
    rows = [[name, *(f"{ari:.2f}" for ari in aris), f"{np.mean(aris):.3f}"] for name, aris in scores.items()]
    return markdown_table(["Method", *(f"Asked for {count}" for count in counts), "Mean"], rows)


def agreement(model: PointProcessMixture, paper: pd.DataFrame) -> float:
    """The adjusted Rand index over the players that the paper lists."""
    found = pd.Index(model.subjects_).astype(str).get_indexer(pd.Index(paper["PLAYER_ID"]).astype(str))
    if (found < 0).any():
        raise InputError(
            f"{(found < 0).sum()} players of paper_clusters are not in this season. Leave it out."
        )
    return adjusted_rand_index(paper["PAPER_CLUSTER"].to_numpy(), model.labels_[found])


def seeds_table(repeats: Mapping[str, Sequence[PointProcessMixture]], events: Events) -> str:
    regular = events.counts > _REGULAR
    rows = []
    for name, models in repeats.items():
        elbos = np.array([model.elbo_ for model in models])
        pairs = [
            adjusted_rand_index(a.labels_[regular], b.labels_[regular]) for a, b in combinations(models, 2)
        ]
        rows.append(
            (
                name,
                ", ".join(str(model.n_clusters_) for model in models),
                f"{np.ptp(elbos):.0f}",
                f"{np.mean(pairs):.2f}" if pairs else "needs two seeds",
            )
        )
    agreeing = f"Mean ARI between seeds ({regular.sum()} players with over {_REGULAR} shots)"
    return markdown_table(["Method", "Clusters", "Range of the ELBO", agreeing], rows)
