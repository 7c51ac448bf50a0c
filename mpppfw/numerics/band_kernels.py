"""Compiled band algebra: Cholesky factors, the band of the inverse, and quadratics on a box.

LAPACK has no routine for the band of an inverse, and its band Cholesky is unblocked at these widths.
Work arrays are skewed: entry (i, j) lies at i·step + j, so a tile of the band is a tile of a dense
matrix, and a margin of zeros stands in for what lies outside.
"""

import math

from mpppfw.arrays import Floats, Ints
from mpppfw.numerics.jit import Pointer, copy, kernel, subroutine
from mpppfw.numerics.simd import LANES, at, load, splat, store, total

ROWS = 4  # a tile is 4 rows by 2 vectors, which fills the registers
COLUMNS = 2 * LANES
MARGIN = 24
_MOST_ACTIVE_SETS = 20


@subroutine
def _subtract_tile(
    tile: Pointer, left: Pointer, down: int, across: int, right: Pointer, step: int, depth: int
) -> None:
    """tile[r, :] -= Σₖ left[k·down + r·across] · right[k, :]."""
    a0, a1 = load(tile, 0), load(tile, LANES)
    b0, b1 = load(tile, step), load(tile, step + LANES)
    c0, c1 = load(tile, 2 * step), load(tile, 2 * step + LANES)
    d0, d1 = load(tile, 3 * step), load(tile, 3 * step + LANES)
    for k in range(depth):
        x0, x1 = load(right, k * step), load(right, k * step + LANES)
        column = at(left, k * down)
        a, b, c, d = (
            splat(column[0]),
            splat(column[across]),
            splat(column[2 * across]),
            splat(column[3 * across]),
        )
        a0, a1, b0, b1 = a0 - a * x0, a1 - a * x1, b0 - b * x0, b1 - b * x1
        c0, c1, d0, d1 = c0 - c * x0, c1 - c * x1, d0 - d * x0, d1 - d * x1
    store(tile, 0, a0)
    store(tile, LANES, a1)
    store(tile, step, b0)
    store(tile, step + LANES, b1)
    store(tile, 2 * step, c0)
    store(tile, 2 * step + LANES, c1)
    store(tile, 3 * step, d0)
    store(tile, 3 * step + LANES, d1)


@subroutine
def _add_scaled(target: Pointer, factor: float, source: Pointer, length: int) -> None:
    for j in range(0, length, LANES):
        store(target, j, load(target, j) + splat(factor) * load(source, j))


@subroutine
def _scale(target: Pointer, factor: float, length: int) -> None:
    for j in range(0, length, LANES):
        store(target, j, splat(factor) * load(target, j))


@subroutine
def _dot(left: Pointer, right: Pointer, length: int) -> float:
    sums = splat(0.0)
    for j in range(0, length, LANES):
        sums = sums + load(left, j) * load(right, j)
    return total(sums)  # type: ignore[no-any-return]


@subroutine
def _factorize(band: Pointer, size: int, width: int, free: Pointer, u: Pointer, step: int) -> None:
    """A = UᵀU, with the identity's rows and columns where free = 0. U's diagonal is stored inverted."""
    rows = (size + ROWS - 1) // ROWS * ROWS
    for i in range(rows):
        row = at(u, i * step + i)
        is_free = i < size and free[i] > 0
        for j in range(0, width + MARGIN, LANES):
            inside = is_free and j < width
            store(row, j, load(band, i * width + j) * load(free, i + j) if inside else splat(0.0))
        if not is_free:
            row[0] = 1.0
    for i in range(0, rows, ROWS):
        end = min(i + ROWS - 1 + width, rows)
        for j in range(i, end, COLUMNS):
            k = max(0, j - width + 1)
            _subtract_tile(
                at(u, i * step + j), at(u, k * step + i), step, 1, at(u, k * step + j), step, i - k
            )
        for r in range(ROWS):
            row = at(u, (i + r) * step + i)
            for s in range(r):
                above = at(u, (i + s) * step + i)
                _add_scaled(row, -above[r], above, end - i)
            inverse = 1 / math.sqrt(max(row[r], 1e-12))  # rounding must not make a pivot negative
            _scale(row, inverse, end - i)
            row[r] = inverse


@subroutine
def _solve(u: Pointer, step: int, size: int, width: int, x: Pointer) -> None:
    """Overwrite x with (UᵀU)⁻¹x."""
    for i in range(size):
        x[i] *= u[i * step + i]
        _add_scaled(at(x, i + 1), -x[i], at(u, i * step + i + 1), width)
    for i in range(size - 1, -1, -1):
        x[i] = (x[i] - _dot(at(u, i * step + i + 1), at(x, i + 1), width)) * u[i * step + i]


@subroutine
def _multiply(band: Pointer, size: int, width: int, x: Pointer, product: Pointer) -> None:
    """Both vectors have `width` zeros after their end."""
    for i in range(size):
        product[i] = 0.0
    # Taking every eighth row in turn keeps each write aligned with the read that follows it.
    for phase in range(LANES):
        for i in range(phase, size, LANES):
            _add_scaled(at(product, i), x[i], at(band, i * width), width)
    for i in range(size):
        product[i] += _dot(at(band, i * width), at(x, i), width) - band[i * width] * x[i]


@subroutine
def _invert_factor(u: Pointer, step: int, size: int, width: int, s: Pointer, stride: int) -> None:
    """Takahashi's recurrence, UΣ = U⁻ᵀ from the last row up. Within the band it reads only the band."""
    rows = (size + ROWS - 1) // ROWS * ROWS
    for i in range(rows - ROWS, -1, -ROWS):
        past = i + ROWS
        reach = min(width - 1, rows - past)
        for r in range(ROWS):
            for j in range(0, width + COLUMNS, LANES):
                store(s, (i + r) * stride + past + j, 0.0)
        for j in range(past, past + reach, COLUMNS):
            _subtract_tile(
                at(s, i * stride + j),
                at(u, i * step + past),
                1,
                step,
                at(s, past * stride + j),
                stride,
                reach,
            )
        for r in range(past - 1, i - 1, -1):
            row, inverse = at(s, r * stride), u[r * step + r]
            for k in range(r + 1, past):
                _add_scaled(at(row, past), -u[r * step + k], at(s, k * stride + past), reach)
            _scale(at(row, past), inverse, reach)
            for j in range(r + width, past + width + COLUMNS):
                row[j] = 0.0
            for j in range(past - 1, r - 1, -1):
                known = _dot(at(u, r * step + r + 1), at(s, j * stride + r + 1), width)
                row[j] = s[j * stride + r] = ((inverse if j == r else 0.0) - known) * inverse
        for j in range(past, past + reach):
            for r in range(i, past):
                s[j * stride + r] = s[r * stride + j]


@kernel
def multiply_rows(bands: Floats, vectors: Floats, products: Floats, work: Floats) -> None:
    _, size, width = bands.shape
    x, product = at(work, 0), at(work, work.shape[1])
    for v in range(len(vectors)):
        copy(at(vectors, v * size), x, size)
        for b in range(len(bands)):
            _multiply(at(bands, b * size * width), size, width, x, product)
            copy(product, at(products, (b * len(vectors) + v) * size), size)


@kernel
def combine(
    scale: float, bands: Floats, which: Ints, factors: Floats, pair: Floats, ridge: float, sums: Floats
) -> None:
    _, size, width = bands.shape
    length = size * width
    first, second = at(pair, 0), at(pair, length)
    for b in range(len(which)):
        source, target = at(bands, which[b] * length), at(sums, b * length)
        one, other = splat(factors[0, b]), splat(factors[1, b])
        for j in range(0, length, LANES):
            store(target, j, splat(scale) * load(source, j) + one * load(first, j) + other * load(second, j))
        for i in range(size):
            target[i * width] += ridge


@kernel
def invert(
    bands: Floats, inverses: Floats, log_determinants: Floats, ones: Floats, factor: Floats, work: Floats
) -> None:
    _, size, width = bands.shape
    u, step = at(factor, 0), factor.shape[1] - 1
    s, stride = at(work, width + MARGIN), work.shape[1] - 1
    for b in range(len(bands)):
        inverse = at(inverses, b * size * width)
        _factorize(at(bands, b * size * width), size, width, at(ones, 0), u, step)
        _invert_factor(u, step, size, width, s, stride)
        log_determinants[b] = 0.0
        for i in range(size):
            log_determinants[b] -= 2 * math.log(u[i * step + i])
            for j in range(0, width, LANES):
                store(inverse, i * width + j, load(s, i * stride + i + j))


@kernel
def maximize_quadratics(
    bands: Floats, slopes: Floats, lowest: Floats, steps: Floats, factor: Floats, work: Floats
) -> None:
    """The primal-dual active-set method: guess which bounds hold, solve for the rest, and guess again."""
    _, size, width = bands.shape
    u, step = at(factor, 0), factor.shape[1] - 1
    free, x, pull = at(work, 0), at(work, work.shape[1]), at(work, 2 * work.shape[1])
    for b in range(len(bands)):
        band, slope, low = at(bands, b * size * width), at(slopes, b * size), at(lowest, b * size)
        for i in range(size):
            free[i] = 0.0 if slope[i] <= low[i] * band[i * width] else 1.0
        for _ in range(_MOST_ACTIVE_SETS):
            held = 0
            for i in range(size):
                x[i], pull[i] = (1 - free[i]) * low[i], 0.0
                held += free[i] == 0
            if held:
                _multiply(band, size, width, x, pull)
            for i in range(size):
                x[i] = free[i] * (slope[i] - pull[i]) + (1 - free[i]) * low[i]
            _factorize(band, size, width, free, u, step)
            _solve(u, step, size, width, x)
            if held:
                _multiply(band, size, width, x, pull)
            changes = 0
            for i in range(size):
                if x[i] < low[i] if free[i] > 0 else slope[i] > pull[i]:
                    free[i] = 1 - free[i]
                    changes += 1
            if changes == 0:
                break
        rise = 0.0
        for i in range(size):
            steps[b, i] = max(x[i], low[i])
            rise += steps[b, i] * slope[i]
        if changes and rise <= 0:  # the guesses cycled; a scaled gradient step still climbs
            for i in range(size):
                steps[b, i] = max(slope[i] / band[i * width], low[i])
