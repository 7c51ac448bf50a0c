"""Members that vary, each watched over a box of its own, are grouped by their pattern and not by the box."""

import numpy as np
import pandas as pd
import pytest

from mpppfw import PointProcessMixture, read_events
from mpppfw.simulation.scores import adjusted_rand_index

N, COORDS = 150, ["x", "y"]


def intensity(points, group, traits):
    (x, y), turn = points.T, 2 * np.pi * group / 3
    own = traits[..., 0] + traits[..., 1] * np.cos(np.pi * x) + traits[..., 2] * np.cos(2 * np.pi * y)
    return (
        400
        * (1 + 0.7 * np.sin(4 * np.pi * x + turn))
        * (1 + 0.6 * np.cos(2 * np.pi * y + turn))
        * np.exp(own)
    )


def watched(kind, groups):
    rng, group = np.random.default_rng(0), np.arange(N) % groups
    widths = 0.5 if kind == "sliding" else rng.uniform(0.3, 1, (N, 2))
    lows = rng.random((N, 2)) * (1 - widths) * (kind != "nested")
    traits, highs = rng.normal(size=(N, 3)) * [0.4, 0.35, 0.35], lows + widths
    top = 1120 * np.exp(traits[:, 0] + np.abs(traits[:, 1:]).sum(axis=1))
    owner = np.arange(N).repeat(rng.poisson(top))
    points = rng.random((len(owner), 2))
    kept = rng.random(len(owner)) * top[owner] < intensity(points, group[owner], traits[owner])
    kept &= ((lows[owner] <= points) & (points <= highs[owner])).all(axis=1)
    subjects = pd.DataFrame(np.c_[lows, highs], columns=["left", "bottom", "right", "top"])
    events = read_events(
        pd.DataFrame(points[kept], columns=COORDS).assign(subject=owner[kept]),
        subjects=subjects.assign(subject=range(N), group=group),
        truth="group",
        domain=[[0, 1], [0, 1]],
        window={"x": ["left", "right"], "y": ["bottom", "top"]},
    )
    return events, traits


@pytest.mark.parametrize(("kind", "groups"), [("sliding", 3), ("sliding", 1), ("nested", 3), ("any", 3)])
def test_groups_and_own_surfaces(kind, groups):
    events, traits = watched(kind, groups)
    model = PointProcessMixture().fit(events)
    assert (model.members_, model.n_clusters_, model.converged_) == ("varying", groups, True)
    assert adjusted_rand_index(events.truth, model.labels_) > 0.95

    # Beyond its window, a subject's own surface is about as good a guess as its cluster's, scaled to suit it.
    points = np.random.default_rng(1).random((200, 2))
    lows, highs = np.moveaxis(events.windows[:, None], -1, 0)
    seen = ((lows <= points) & (points <= highs)).all(axis=2)
    truth = intensity(points, np.arange(N)[:, None] % groups, traits[:, None])
    own, shared = model.subject_intensity(points)[:, 0], model.intensity(points)[model.labels_, 0]
    shared *= (np.sum(own, 1, where=seen) / np.sum(shared, 1, where=seen))[:, None]
    own_errors, shared_errors = ((np.sqrt(guess) - np.sqrt(truth)) ** 2 for guess in (own, shared))
    assert own_errors[seen].sum() < shared_errors[seen].sum()
    assert own_errors[~seen].sum() < 1.3 * shared_errors[~seen].sum()
