"""Tables in which each fit is timed against another."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from experiments.benchmark.timing import Timing, fitter, take_turns
from experiments.common import markdown_table
from mpppfw import Events
from mpppfw.simulation.scores import adjusted_rand_index


@dataclass(frozen=True, eq=False)
class Fit:
    events: Events
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int = 1

    def but(self, threads: int = 1, **options: Any) -> "Fit":
        return replace(self, options={**self.options, **options}, threads=threads)


@dataclass(frozen=True)
class Pair:
    title: str
    fit: Fit
    yardstick: str
    other: Fit


def pair_table(pairs: Iterable[Pair], repeats: int) -> str:
    """Where events have no true labels, the other fit's stand in."""
    rows = []
    for pair in pairs:
        fits = [fitter(fit.events, fit.options, fit.threads) for fit in (pair.fit, pair.other)]
        own, other = take_turns(fits, repeats)
        scores = _score(pair.fit, own, other), _score(pair.other, other, other)
        rows.append([pair.title, pair.yardstick, f"{own.seconds / other.seconds:.2f}", *scores])
        print(", ".join(rows[-1]), flush=True)
    return markdown_table(["Fit", "Against", "Times as long", "ARI (K)", "The other's ARI (K)"], rows)


def _score(fit: Fit, timing: Timing, yardstick: Timing) -> str:
    truth = yardstick.labels if fit.events.truth is None else fit.events.truth
    if fit.events.truth is None and timing is yardstick:
        return f"– ({timing.n_clusters})"
    return f"{adjusted_rand_index(truth, timing.labels):.3f} ({timing.n_clusters})"
