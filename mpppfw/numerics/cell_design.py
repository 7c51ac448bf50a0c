"""The design of a piecewise-polynomial basis. It stores no matrix, only the events' places in their cells."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.numerics import cell_kernels
from mpppfw.numerics.cell_kernels import Runs
from mpppfw.numerics.cell_maps import CellMaps
from mpppfw.numerics.design import Encoded, theta_rows
from mpppfw.numerics.jit import count
from mpppfw.numerics.simd import LANES

_EVENTS_FOR_A_THREAD = 500_000
_SUMS_AT_ONCE = 3_000_000  # a sum for each subject and function can outweigh the events
_MOST_PASSES = 8

_Sums = tuple[Floats, Floats]


class CellDesign:
    def __init__(self, maps: CellMaps, events: Encoded, threads: int = 1) -> None:
        """A stable counting sort, so the order is the same however many threads take a stretch each."""
        self._maps, self._n_cells, self._threads = maps, int(maps.cells.prod()), threads
        stretches = min(threads, len(events.owner) // _EVENTS_FOR_A_THREAD + 1)
        points = np.array_split(_plain(events.points, np.float64), stretches)
        owner, channel = (
            np.array_split(_plain(c, np.int32), stretches) for c in (events.owner, events.channel)
        )
        weights = np.array_split(
            _plain([] if events.weights is None else events.weights, np.float64), stretches
        )
        runs = [np.empty(len(stretch), np.int32) for stretch in owner]
        lengths = np.zeros((stretches, events.n_channels * self._n_cells), np.int64)
        counts = np.zeros((stretches, events.n_channels, events.n_subjects + 1), np.int64)
        with ThreadPoolExecutor(stretches) as pool:
            each = pool.map if stretches > 1 else map
            list(
                each(partial(cell_kernels.locate, maps.cells), points, channel, owner, runs, lengths, counts)
            )
            starts = np.r_[0, np.cumsum(-(-lengths.sum(axis=0) // LANES) * LANES)]
            self._events = Runs(
                starts,
                np.zeros((len(maps.cells), starts[-1])),
                count(len(maps.cells)),
                np.zeros(0 if events.weights is None else starts[-1]),
            )
            # One more subject owns the padding.
            self._owners = np.full(starts[-1], events.n_subjects, np.int32)
            arrange = partial(
                cell_kernels.arrange, maps.cells, self._events.coordinates, self._owners, self._events.weights
            )
            list(
                each(
                    arrange, points, owner, weights, runs, starts[:-1] + np.cumsum(lengths, axis=0) - lengths
                )
            )
        self._longest_run, self._counts = int(np.diff(starts).max()) + LANES, counts.sum(axis=0)

    def select(self, channels: Ints, weights: Floats) -> "_Selection":
        members = np.zeros((len(channels), self._counts.shape[1]), dtype=bool)
        members[:, :-1] = weights > 0
        room = int(np.vdot(self._counts[channels], members)) + len(channels) * self._n_cells * LANES
        starts = np.zeros(len(channels) * self._n_cells + 1, np.int64)
        blocks = Runs(starts, np.empty((len(self._maps.cells), room)), self._events.axes, np.empty(room))
        chosen = np.empty(self._longest_run, np.int64)
        weights = np.ascontiguousarray(weights)
        cell_kernels.gather(self._events, self._owners, channels, weights, members, blocks, chosen)
        return _Selection(self._maps, blocks)

    def expected_logs(self, channels: Ints, means: Floats, covariances: Floats) -> Floats:
        maps, sums = self._maps, np.zeros((len(channels), self._counts.shape[1]))
        blocks = channels, _plain(means, np.float64), _plain(covariances, np.float64)
        cell_kernels.expected_logs(
            self._events,
            self._owners,
            *blocks,
            maps.surface,
            maps.variance,
            maps.pairs,
            sums,
            _work_space(maps),
        )
        return sums[:, :-1]

    def subject_sums(
        self, channel: int, thetas: Floats, projection: Floats | None, rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        maps, n = self._maps, self._counts.shape[1] - 1
        local = maps.surface.powers, maps.cells, maps.alive, maps.functions, maps.polynomials
        thetas, rows = _plain(thetas, np.float64), np.append(theta_rows(thetas, rows, n), 0)

        def of_subjects(first: int, end: int) -> tuple[Floats, Floats]:
            logs, sums = np.zeros(end - first + 1), np.zeros((end - first + 1, maps.size))
            work = _work_space(maps), np.empty(len(maps.cells) + LANES + maps.alive.prod(), np.int64)
            cell_kernels.subject_sums(
                self._events, self._owners, channel, first, thetas, rows, *local, logs, sums, *work
            )
            return logs[:-1], sums[:-1]

        if projection is None:
            return self._in_threads(of_subjects, np.cumsum(self._counts[channel, :-1]))
        logs, projected = np.empty(n), np.empty((n, projection.shape[1]))
        step = max(_SUMS_AT_ONCE // maps.size, n // _MOST_PASSES + 1)
        for first in range(0, n, step):
            logs[first : first + step], sums = of_subjects(first, min(first + step, n))
            np.matmul(sums, projection, out=projected[first : first + step])
        return logs, projected

    def _in_threads(self, of_subjects: Callable[[int, int], _Sums], events_so_far: Ints) -> _Sums:
        """Each thread takes a run of whole subjects, so the sums are the same however many there are."""
        events = int(events_so_far.max(initial=0))
        if (threads := min(self._threads, events // _EVENTS_FOR_A_THREAD + 1)) == 1:
            return of_subjects(0, len(events_so_far))
        cuts = np.searchsorted(events_so_far, events * np.arange(1, threads) / threads).tolist()
        with ThreadPoolExecutor(threads - 1) as pool:
            others = pool.map(of_subjects, cuts, [*cuts[1:], len(events_so_far)])
            logs, sums = zip(of_subjects(0, cuts[0]), *others, strict=True)
        return np.concatenate(logs), np.concatenate(sums)


@dataclass(frozen=True)
class _Selection:
    maps: CellMaps
    blocks: Runs

    def expand(self, which: Ints, thetas: Floats, curvature: bool) -> tuple[Floats, Floats, Floats]:
        maps = self.maps
        logs, gradients = np.empty(len(which)), np.empty(thetas.shape)
        bands = np.zeros((len(which) if curvature else 0, maps.size, maps.width))
        blocks = self.blocks, which, _plain(thetas, np.float64)
        cell_kernels.expand(
            *blocks, maps.surface, maps.variance, maps.pairs, logs, gradients, bands, _work_space(maps)
        )
        return logs, gradients, bands


def _plain(array: ArrayLike, dtype: type) -> Values:
    """One type and layout for each argument, so that every call finds its kernel already compiled."""
    return np.require(array, dtype, ["C", "W"])


def _work_space(maps: CellMaps) -> Floats:
    return np.zeros((4, max(maps.tensor_size, 2 * cell_kernels.STAGE, LANES * int(maps.alive.prod()))))
