"""What kinds of data, options, plugins and a second core cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from experiments.benchmark.bases import RadialBumps, SparseSplines
from experiments.benchmark.pairs import Fit, Pair
from experiments.example_plugin.mpppfw_cosine import Cosine
from mpppfw import Events
from mpppfw.data.events import with_rows
from mpppfw.data.thin import thin
from mpppfw.simulation import SETTINGS, Cluster, Setting, Variation, simulate
from mpppfw.simulation.shapes import Bump, Flat, stripes

_LONGEST_CUT = 0.3  # of each axis, at each end of a window
_PEAK = 12 * Bump((0.5, 0.5, 0.5), 0.14)
_SHELL = 0.4 * Flat() + 2 * Bump((0.5, 0.5, 0.5), 0.1, radius=0.5)
_PATTERNS = (_SHELL, *(stripes(0.8, wave) for wave in ((1.5, 0, 0), (0, 1.5, 0), (0, 0, 1.5), (1, 1, 1))))
THREE_D = Setting(
    clusters=tuple(Cluster((_PEAK + _PATTERNS[k - 1], _PEAK + _PATTERNS[k])) for k in range(5)),
    sizes=(120, 100, 80, 60, 40),
    exposure=(2.5, 7.5),  # 200,000 events
    dimensions=3,
)


@dataclass(frozen=True)
class Cases:
    size: float
    seed: int
    real: Events | None

    def simulated(self, setting: Setting) -> Fit:
        return Fit(simulate(setting.scaled(subjects=self.size), self.seed))

    @cached_property
    def plain(self) -> Fit:
        return self.simulated(SETTINGS["B"])

    def data(self) -> Iterator[Pair]:
        for name in ("bursts", "uneven"):
            even = self.simulated(replace(SETTINGS[name], variation=Variation()))
            yield Pair(
                f"The setting `{name}`", self.simulated(SETTINGS[name]), "The same groups, plain", even
            )
        solid = self.simulated(THREE_D).but(basis={"name": "bspline", "knots": 6})
        yield Pair("200,000 events in 3-D, 6 knots a side", solid, "B", self.plain)
        thousand = SETTINGS["B"].scaled(subjects=1000 / sum(SETTINGS["B"].sizes))
        whole, rng = self.simulated(thousand).events, np.random.default_rng(self.seed)
        boxed = in_random_boxes(whole, rng)
        shared = thin(whole, 1 - boxed.n_events / whole.n_events, rng)[0]
        yield Pair(
            "B with 1,000 subjects, each in a box of its own",
            Fit(boxed),
            "As many events, no boxes",
            Fit(shared),
        )

    def options(self) -> Iterator[Pair]:
        fits = {
            "`members=varying`": self.plain.but(members="varying"),
            "`basis.knots=30`": self.plain.but(basis={"name": "bspline", "knots": 30}),
            "`basis=gp`": self.plain.but(basis="gp"),
            "`basis=gp prior=gp`": self.plain.but(basis="gp", prior="gp"),
            "`model.shape_only=true`": self.plain.but(shape_only=True),
            "`model.shared_baseline=true`": self.plain.but(shared_baseline=True),
        }
        yield Pair("B", self.plain, "`members=identical`", self.plain.but(members="identical"))
        yield from (Pair(f"B, {title}", fit, "B", self.plain) for title, fit in fits.items())

    def plugins(self) -> Iterator[Pair]:
        bases = {
            "the built-in functions from SciPy, by a sparse `evaluate`": SparseSplines(),
            "the tutorial's cosines, 14 a side": Cosine(bumps=14),
            "the built-in functions on the generic path": {"name": "bspline", "compiled": False},
            "round bumps, 14 a side, on the generic path": RadialBumps(),
        }
        for title, basis in bases.items():
            yield Pair(f"B, {title}", self.plain.but(basis=basis), "B", self.plain)
        if self.real is not None:
            for members in ("auto", "identical"):
                newton = Fit(self.real[::4], {"members": members})
                title = f"Every fourth real subject, `members={members} optimizer=cvxpy`"
                yield Pair(title, newton.but(optimizer="cvxpy"), "`optimizer=newton`", newton)

    def cores(self) -> Iterator[Pair]:
        fits = {"B": self.plain}
        if self.real is not None:
            fits |= {f"Real, `members={m}`": Fit(self.real, {"members": m}) for m in ("auto", "identical")}
        return (
            Pair(f"{title}, two threads", fit.but(threads=2), "One thread", fit)
            for title, fit in fits.items()
        )


def in_random_boxes(events: Events, rng: np.random.Generator) -> Events:
    cuts = rng.uniform(0, _LONGEST_CUT, (2, events.n_subjects, len(events.domain.axes)))
    starts, stops = events.domain.from_unit(cuts[0]), events.domain.from_unit(1 - cuts[1])
    inside = ((events.points >= starts[events.owner]) & (events.points <= stops[events.owner])).all(axis=1)
    return replace(with_rows(events, np.flatnonzero(inside)), windows=np.stack([starts, stops], axis=-1))
