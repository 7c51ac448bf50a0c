"""Exact simulation by thinning (Lewis and Shedler, 1979), under a bound that is constant on small cells."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.data.events import Columns, Events, Marks
from mpppfw.errors import InputError
from mpppfw.simulation.setting import Setting
from mpppfw.simulation.shapes import Shape
from mpppfw.simulation.variation import Variation

_CELLS_PER_AXIS = {1: 1024, 2: 128, 3: 40}
_CELLS_PER_AXIS_OF_A_MEMBER = {1: 128, 2: 24, 3: 12}  # a looser bound, since each is used once
_BURST_WIDTH = 0.005
_BURST_STEPS = 4
_BATCH = 1 << 19  # candidates handled at once, so that memory is little more than the result
_MOST_EVENTS = 1_000_000_000
_MOST_SUBJECTS = 100_000_000


class _Envelope:
    """A Poisson process whose intensity is at least one cluster's, for every mark and everywhere."""

    def __init__(self, surfaces: Sequence[Shape], dimensions: int, cells: int) -> None:
        self._surfaces = surfaces
        self._side = 1 / cells
        self._corners = np.indices((cells,) * dimensions).reshape(dimensions, -1).T * self._side
        centres, half_diagonal = self._corners + self._side / 2, self._side / 2 * dimensions**0.5
        self._heights = np.concatenate([surface.ceiling(centres, half_diagonal) for surface in surfaces])
        self.rate = float(self._heights.sum()) * self._side**dimensions

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Ints, Bools]:
        """Candidates' points and marks, and which of them are events of the cluster's own process."""
        chosen = rng.choice(len(self._heights), count, p=self._heights / self._heights.sum())
        marks, cells = np.divmod(chosen, len(self._corners))
        points = np.minimum(
            self._corners[cells] + self._side * rng.random((count, self._corners.shape[1])), 1
        )
        intensity = _intensity(self._surfaces, points, marks)
        return points, marks, rng.random(count) * self._heights[chosen] < intensity


def simulate(setting: Setting, seed: int = 0) -> Events:
    """One data set, in subject order. `truth` holds each subject's position in `setting.clusters`."""
    _check(setting, seed)
    rng = np.random.default_rng(seed)
    truth = rng.permutation(np.repeat(np.arange(setting.n_clusters), setting.sizes))
    exposure = rng.uniform(*setting.exposure, len(truth))
    if setting.variation == Variation():
        owner, points, marks = _identical_members(setting, truth, exposure, rng)
    else:
        owner, points, marks = _varying_members(setting, member_surfaces(setting, truth, seed), exposure, rng)
    levels = len(setting.clusters[0].shapes)
    return Events(
        subjects=np.arange(len(truth)),
        exposure=exposure,
        owner=owner,
        points=points,
        domain=setting.domain,
        marks=Marks(np.arange(levels), marks) if levels > 1 else None,
        truth=truth,
        columns=Columns(mark="mark" if levels > 1 else None, exposure="exposure"),
    )


def member_surfaces(setting: Setting, truth: Ints, seed: int = 0) -> Iterator[tuple[Shape, ...]]:
    """Each subject's own true intensity for each mark, in the data set of that `truth` and `seed`."""
    rng = np.random.default_rng([seed, 1])
    for cluster in truth:
        yield setting.variation.member(setting.surfaces[cluster], setting.dimensions, rng)


def _identical_members(
    setting: Setting, truth: Ints, exposure: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats, Ints]:
    cells = _CELLS_PER_AXIS[setting.dimensions]
    envelopes = [_Envelope(surfaces, setting.dimensions, cells) for surfaces in setting.surfaces]
    candidates = rng.poisson(exposure * np.array([envelope.rate for envelope in envelopes])[truth])

    owner = np.repeat(np.arange(len(truth), dtype=np.int32), candidates)
    points, marks = np.empty((len(owner), setting.dimensions)), np.empty(len(owner), dtype=np.int32)
    filled = 0
    for start in range(0, len(owner), _BATCH):
        batch = owner[start : start + _BATCH]
        at, mark, kept = _draw_batch(envelopes, truth[batch], setting.dimensions, rng)
        rows = slice(filled, filled + int(kept.sum()))
        owner[rows], points[rows], marks[rows] = batch[kept], at[kept], mark[kept]
        filled = rows.stop
    return owner[:filled], points[:filled], marks[:filled]


def _varying_members(
    setting: Setting, members: Iterable[tuple[Shape, ...]], exposure: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats, Ints]:
    cells, burst = _CELLS_PER_AXIS_OF_A_MEMBER[setting.dimensions], setting.variation.burst
    all_points, all_marks = [], []
    for surfaces, observed in zip(members, exposure, strict=True):
        envelope = _Envelope(surfaces, setting.dimensions, cells)
        points, marks, kept = envelope.draw(rng.poisson(observed * envelope.rate / (1 + burst)), rng)
        points, marks = points[kept], marks[kept]
        if burst:
            rows = np.repeat(np.arange(len(marks)), rng.geometric(1 / (1 + burst), len(marks)))
            points, marks = _scatter(surfaces, points[rows], marks[rows], rng), marks[rows]
        all_points.append(points)
        all_marks.append(marks.astype(np.int32))
    owner = np.repeat(np.arange(len(exposure), dtype=np.int32), list(map(len, all_marks)))
    return owner, np.concatenate(all_points), np.concatenate(all_marks)


def _scatter(surfaces: Sequence[Shape], points: Floats, marks: Ints, rng: np.random.Generator) -> Floats:
    """Part the events of a burst by Metropolis steps, which leave the intensity exactly as it is."""
    here = _intensity(surfaces, points, marks)
    for _ in range(_BURST_STEPS):
        proposed = points + _BURST_WIDTH * rng.normal(size=points.shape)
        there = _intensity(surfaces, proposed, marks) * ((proposed >= 0) & (proposed <= 1)).all(axis=1)
        moves = rng.random(len(points)) * here < there
        points[moves], here[moves] = proposed[moves], there[moves]
    return points


def _intensity(surfaces: Sequence[Shape], points: Floats, marks: Ints) -> Floats:
    intensity = np.empty(len(points))
    for mark, surface in enumerate(surfaces):
        intensity[marks == mark] = surface(points[marks == mark])
    return intensity


def _draw_batch(
    envelopes: Sequence[_Envelope], clusters: Ints, dimensions: int, rng: np.random.Generator
) -> tuple[Floats, Ints, Bools]:
    count = len(clusters)
    points, marks, kept = np.empty((count, dimensions)), np.empty(count, np.int32), np.empty(count, bool)
    for cluster, envelope in enumerate(envelopes):
        rows = np.flatnonzero(clusters == cluster)
        points[rows], marks[rows], kept[rows] = envelope.draw(len(rows), rng)
    return points, marks, kept


def _check(setting: Setting, seed: int) -> None:
    if seed < 0:
        raise InputError(f"seed is {seed}; give a whole number from 0 up.")
    if setting.expected_events > _MOST_EVENTS or sum(setting.sizes) > _MOST_SUBJECTS:
        raise InputError(
            f"The simulation would hold {sum(setting.sizes):,} subjects and about "
            f"{setting.expected_events:,.0f} events; the limits are {_MOST_SUBJECTS:,} and {_MOST_EVENTS:,}. "
            "Lower the factor on subjects or on exposure."
        )
