"""Time and peak memory as events and subjects grow, each case in a fresh process."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

from experiments.benchmark.timing import fitter, peak_bytes, take_turns
from experiments.common import markdown_table, true_labels
from experiments.synthetic.oracle import oracle_labels
from mpppfw.simulation import SETTINGS, Setting, simulate
from mpppfw.simulation.scores import adjusted_rand_index

_B = SETTINGS["B"]


def _sparse(subjects: int, events_each: int = 30) -> Setting:
    return _B.scaled(subjects / sum(_B.sizes), events_each * sum(_B.sizes) / _B.expected_events)


CASES = {
    "B": _B,
    "ten_times_B": _B.scaled(subjects=10),
    "30_million_events": _B.scaled(subjects=30e6 / _B.expected_events),
    "10000_subjects": _sparse(10_000),
    "100000_subjects": _sparse(100_000),
}


@dataclass(frozen=True)
class _Measurement:
    subjects: int
    events: int
    seconds: float
    peak_bytes: int
    n_clusters: int
    ari: float
    oracle_ari: float


def scale_table(cases: Sequence[str], size: float, repeats: int, seed: int) -> str:
    measurements, rows = [], []
    for case in cases:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            found = process.submit(_measure, CASES[case].scaled(subjects=size), repeats, seed).result()
        measurements.append(found)
        rows.append(
            [
                case.replace("_", " "),
                f"{found.subjects:,}",
                f"{found.events:,}",
                f"{found.seconds:.2f}",
                f"{found.seconds / measurements[0].seconds:.1f}",
                f"{1e6 * found.seconds / found.events:.2f}",
                f"{found.peak_bytes / 1e6:,.0f}",
                f"{found.ari:.3f} ({found.n_clusters})",
                f"{found.oracle_ari:.3f}",
            ]
        )
        print(", ".join(rows[-1]), flush=True)
    header = [
        "Case",
        "Subjects",
        "Events",
        "Seconds",
        "× the first",
        "µs an event",
        "Peak MB",
        "ARI (K)",
        "Oracle's ARI",
    ]
    return markdown_table(header, rows)


def _measure(setting: Setting, repeats: int, seed: int) -> _Measurement:
    events = simulate(setting, seed)
    (timing,) = take_turns([fitter(events, {})], repeats)
    peak, truth = peak_bytes(), true_labels(events)  # before scoring adds to it
    return _Measurement(
        subjects=events.n_subjects,
        events=events.n_events,
        seconds=timing.seconds,
        peak_bytes=peak,
        n_clusters=timing.n_clusters,
        ari=adjusted_rand_index(truth, timing.labels),
        oracle_ari=adjusted_rand_index(truth, oracle_labels(setting, events)),
    )
