"""What a different window for each of 1,000 subjects costs, against as many events in one shared window."""

from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

from experiments.benchmark.timing import time_fit
from experiments.common import markdown_table, true_labels
from mpppfw import Events
from mpppfw.data.events import with_rows
from mpppfw.data.thin import thin
from mpppfw.simulation import SETTINGS, simulate
from mpppfw.simulation.scores import adjusted_rand_index

_SUBJECTS = 1000
_LONGEST_CUT = 0.3  # of each axis, at each end
_FITS: dict[str, dict[str, Any]] = {
    "Default": {},
    "GP basis": {"basis": "gp"},
    "Shared baseline": {"shared_baseline": True},
    "Shape only": {"shape_only": True},
}


def in_random_boxes(events: Events, rng: np.random.Generator) -> Events:
    cuts = rng.uniform(0, _LONGEST_CUT, (2, events.n_subjects, len(events.domain.axes)))
    starts, stops = events.domain.from_unit(cuts[0]), events.domain.from_unit(1 - cuts[1])
    inside = ((events.points >= starts[events.owner]) & (events.points <= stops[events.owner])).all(axis=1)
    return replace(with_rows(events, np.flatnonzero(inside)), windows=np.stack([starts, stops], axis=-1))


def window_table(size: float, repeats: int, seed: int) -> str:
    setting, rng = SETTINGS["B"], np.random.default_rng(seed)
    whole = simulate(setting.scaled(subjects=size * _SUBJECTS / sum(setting.sizes)), seed)
    boxed = in_random_boxes(whole, rng)
    shared, rows = thin(whole, 1 - boxed.n_events / whole.n_events, rng)[0], []
    for title, options in _FITS.items():
        # The two take turns, so that a slow spell of the machine falls on both alike.
        turns = [[time_fit(events, options, 1) for events in (shared, boxed)] for _ in range(repeats)]
        before, after = (median(timing.seconds for timing in one) for one in zip(*turns, strict=True))
        scores = [
            f"{adjusted_rand_index(true_labels(whole), t.labels):.3f} ({t.n_clusters})" for t in turns[0]
        ]
        rows.append([title, f"{before:.2f}", scores[0], f"{after:.2f}", scores[1], f"{after / before:.1f}"])
        print(", ".join(rows[-1]), flush=True)
    header = ["Fit", "One window: seconds", "ARI (K)", "Own windows: seconds", "ARI (K)", "Ratio"]
    return f"{boxed.n_events:,} events of {boxed.n_subjects:,} subjects.\n\n{markdown_table(header, rows)}"
