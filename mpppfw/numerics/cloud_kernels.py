"""Compiled sums over noisy points in Gaussian clouds, eight points at a time.

Along a cloud's axes, a point's precision is the diagonal P = 1/(the cloud's variances + the point's noise).
Its offset from the cloud's centre, along those axes, is y.
"""

from mpppfw.arrays import Floats, Ints
from mpppfw.numerics.jit import Pointer, kernel, subroutine
from mpppfw.numerics.simd import LANES, at, load, log, pick, splat, store, total

NEGLIGIBLE = 1e-12  # a point with less weight is left out of a cloud's sums


@subroutine
def _turn(axes: Pointer, centre: Pointer, size: int, points: Pointer, offsets: Pointer) -> None:
    for j in range(size):
        value = splat(-centre[j])
        for i in range(size):
            value = value + splat(axes[i * size + j]) * load(points, i * LANES)
        store(offsets, j * LANES, value)


@kernel
def distances(
    points: Floats, noise: Floats, axes: Floats, clouds: Floats, squares: Floats, logs: Floats, work: Floats
) -> None:
    """Σ P·(y² + u) and log|P|. `points` is (batches, axes, LANES), and a cloud its centre, variances, u."""
    size, length, offsets = points.shape[1], squares.shape[1], at(work, 0)
    for k in range(len(clouds)):
        centre = at(clouds, 3 * k * size)
        for first in range(0, length, LANES):
            _turn(at(axes, k * size * size), centre, size, at(points, first * size), offsets)
            own, square, determinant = load(at(noise, first), 0), splat(0.0), splat(1.0)
            for j in range(size):
                precision, offset = splat(1.0) / (own + splat(centre[size + j])), load(offsets, j * LANES)
                square = square + precision * (offset * offset + splat(centre[2 * size + j]))
                determinant = determinant * precision  # few enough factors not to overflow
            store(at(squares, k * length), first, square)
            store(at(logs, k * length), first, log(determinant))


@kernel
def moments(
    points: Floats,
    noise: Floats,
    axes: Floats,
    clouds: Floats,
    weights: Floats,
    sums: Floats,
    work: Floats,
    chosen: Ints,
) -> None:
    """With two weights, w and v, for each cloud and point: the rows Σ w·Py and Σ v·P of each cloud's `sums`.

    If it has more rows, each is followed by Σ w·(Py)(Py)ᵀ, or by Σ v·PPᵀ.
    """
    (n, size), rows = points.shape, sums.shape[2]
    gathered, starts, picks = at(work, 0), at(chosen, 0), at(chosen, LANES)
    terms, totals = at(gathered, size * LANES), at(gathered, 3 * size * LANES)
    for k in range(len(clouds)):
        centre, found = at(clouds, 2 * k * size), 0
        for i in range(n):
            picks[found] = i
            found += at(weights, (len(clouds) + k) * n)[i] > NEGLIGIBLE
        for j in range(2 * rows * size):
            store(totals, j * LANES, 0.0)
        for first in range(0, found, LANES):
            batch, present = at(picks, first), at(totals, 2 * rows * size * LANES)
            for lane in range(LANES):
                present[lane] = 1.0 if first + lane < found else 0.0
                batch[lane] = batch[lane if first + lane < found else 0]
                starts[lane] = batch[lane] * size
            for j in range(size):
                store(gathered, j * LANES, pick(at(points, j), starts))
            _turn(at(axes, k * size * size), centre, size, gathered, terms)
            own = pick(at(noise, 0), batch)
            for j in range(size):
                precision = splat(1.0) / (own + splat(centre[size + j]))
                store(terms, j * LANES, precision * load(terms, j * LANES))
                store(terms, (size + j) * LANES, precision)
            for kind in range(2):
                weight = load(present, 0) * pick(at(weights, (kind * len(clouds) + k) * n), batch)
                term, target = at(terms, kind * size * LANES), at(totals, kind * rows * size * LANES)
                for i in range(size):
                    weighted, row = weight * load(term, i * LANES), at(target, (i + 1) * size * LANES)
                    store(target, i * LANES, load(target, i * LANES) + weighted)
                    for j in range(0, (i + 1) * LANES if rows > 1 else 0, LANES):
                        store(row, j, load(row, j) + weighted * load(term, j))
        for j in range(2 * rows * size):
            kind, row, column = j // (rows * size), j // size % rows, j % size
            lower = (kind * rows + column + 1) * size + row - 1 if 0 < row <= column else j
            at(sums, 2 * k * rows * size)[j] = total(load(totals, lower * LANES))
