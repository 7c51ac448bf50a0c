"""What a second core gains, and what a finer, 3-D or GP basis costs, against the default fit of setting B."""

from statistics import median
from typing import Any

import numpy as np

from experiments.benchmark.timing import Timing, second_core_gain, time_fit
from experiments.common import markdown_table, true_labels
from mpppfw import Events
from mpppfw.simulation import SETTINGS, Cluster, Setting, simulate
from mpppfw.simulation.scores import adjusted_rand_index
from mpppfw.simulation.shapes import Bump, Flat, stripes

_PEAK = 12 * Bump((0.5, 0.5, 0.5), 0.14)
_SHELL = 0.4 * Flat() + 2 * Bump((0.5, 0.5, 0.5), 0.1, radius=0.5)
_PATTERNS = (_SHELL, *(stripes(0.8, wave) for wave in ((1.5, 0, 0), (0, 1.5, 0), (0, 0, 1.5), (1, 1, 1))))
THREE_D = Setting(
    clusters=tuple(Cluster((_PEAK + _PATTERNS[k - 1], _PEAK + _PATTERNS[k])) for k in range(5)),
    sizes=(120, 100, 80, 60, 40),
    exposure=(2.5, 7.5),  # 200,000 events
    dimensions=3,
)


def ratio_table(size: float, repeats: int, seed: int) -> str:
    flat, solid = (simulate(setting.scaled(subjects=size), seed) for setting in (SETTINGS["B"], THREE_D))
    cases: list[tuple[str, Events, dict[str, Any], int]] = [
        ("B, 10 knots a side, one thread", flat, {}, 1),
        ("B, two threads", flat, {}, 2),
        ("B, 30 knots a side", flat, {"basis": {"name": "bspline", "knots": 30}}, 1),
        ("B, GP basis", flat, {"basis": "gp"}, 1),
        ("B, GP basis and GP prior", flat, {"basis": "gp", "prior": "gp"}, 1),
        ("3-D, 5 clusters, 6 knots a side", solid, {"basis": {"name": "bspline", "knots": 6}}, 1),
    ]
    # The cases take turns, so that a slow spell of the machine falls on all of them alike.
    rounds, ceilings = [], []
    for _ in range(repeats):
        rounds.append([time_fit(events, options, 1, threads) for _, events, options, threads in cases])
        ceilings.append(second_core_gain())
    timings = [
        Timing(median(t.seconds for t in turns), turns[0].labels) for turns in zip(*rounds, strict=True)
    ]
    rows = []
    for (title, events, _, threads), timing in zip(cases, timings, strict=True):
        same = "yes" if np.array_equal(timing.labels, timings[0].labels) else "no"
        rows.append(
            [
                title,
                f"{events.n_events:,}",
                f"{timing.seconds:.3f}",
                f"{timing.seconds / timings[0].seconds:.2f}",
                f"{adjusted_rand_index(true_labels(events), timing.labels):.3f} ({timing.n_clusters})",
                same if threads > 1 else "–",
            ]
        )
        print(", ".join(rows[-1]), flush=True)
    header = ["Fit", "Events", "Seconds", "× the first", "ARI (K)", "Same labels as on one thread"]
    control = f"Perfectly parallel work ran {median(ceilings):.2f} times as fast on two threads as on one.\n"
    return f"{markdown_table(header, rows)}\n{control}"
