"""Compiled sums over events that are sorted by cell: Horner evaluations and moment sums, eight at a time.

Each cell's run of events is padded to whole vectors with copies that carry no weight.
"""

from typing import NamedTuple

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.numerics.cell_maps import CellMap, Kronecker, Pairs
from mpppfw.numerics.expected_log import REMAINDER, STRETCH
from mpppfw.numerics.jit import Count, Pointer, copy, kernel, subroutine
from mpppfw.numerics.simd import (
    LANES,
    add_at,
    add_moments,
    at,
    load,
    log,
    pick,
    polynomial,
    scratch,
    series,
    splat,
    store,
    total,
)

# Short loops over this many events keep several vectors in flight; one long loop would wait on each in turn.
STAGE = 32 * LANES


class Runs(NamedTuple):
    """Events in runs, one for each group (a channel or a block) and cell."""

    starts: Ints  # (groups × cells + 1,)
    coordinates: Floats  # (axes, events), from -1/2 to 1/2 across the cell
    axes: Count
    weights: Floats  # (events,), or empty where each counts once


@kernel
def locate(
    cells: Ints, points: Floats, channel: Ints, owner: Ints, runs: Ints, lengths: Ints, counts: Ints
) -> None:
    """Each event's run; and how many events each run has, and each subject in each channel."""
    dimensions, place, cell_counts = len(cells), at(points, 0), at(cells, 0)
    for event in range(len(points)):
        run = channel[event] * 1
        for axis in range(dimensions):
            run = run * cell_counts[axis] + _cell(place[event * dimensions + axis], cell_counts[axis])
        runs[event] = run
        at(lengths, run)[0] += 1
        at(counts, channel[event] * counts.shape[1] + owner[event])[0] += 1


@kernel
def arrange(
    cells: Ints,
    coordinates: Floats,
    owners: Ints,
    sorted_weights: Floats,
    points: Floats,
    owner: Ints,
    weights: Floats,
    runs: Ints,
    ends: Ints,
) -> None:
    """Put each event at the end of its run so far."""
    dimensions, stride, cell_counts = len(cells), coordinates.shape[1], at(cells, 0)
    for event in range(len(points)):
        end, point = at(ends, runs[event]), at(points, event * dimensions)
        place = end[0]
        end[0] = place + 1
        at(owners, place)[0] = owner[event]
        if len(weights):
            at(sorted_weights, place)[0] = weights[event]
        for axis in range(dimensions):
            within = point[axis] * cell_counts[axis] - _cell(point[axis], cell_counts[axis])
            at(coordinates, axis * stride + place)[0] = within - 0.5


@subroutine
def _cell(coordinate: float, cells: int) -> int:
    return min(max(int(coordinate * cells), 0), cells - 1)


@kernel
def gather(
    events: Runs,
    owners: Ints,
    channels: Ints,
    weights: Floats,
    members: Bools,
    blocks: Runs,
    chosen: Ints,
) -> None:
    """Copy the events of each block's members. The last subject is the padding's owner, and no member."""
    cells = (len(blocks.starts) - 1) // len(channels)
    owner, picks, filled = at(owners, 0), at(chosen, 0), 0
    for block in range(len(channels)):
        member, weight = at(members, block * members.shape[1]), at(weights, block * weights.shape[1])
        for cell in range(cells):
            run, found = channels[block] * cells + cell, 0
            for event in range(events.starts[run], events.starts[run + 1]):
                picks[found] = event
                found += member[owner[event]]
            padded = (found + LANES - 1) // LANES * LANES
            target = at(blocks.weights, filled)
            for j in range(found):
                target[j] = weight[owner[picks[j]]]
            if len(events.weights):
                for j in range(found):
                    target[j] *= at(events.weights, 0)[picks[j]]
            for j in range(found, padded):
                picks[j], target[j] = picks[0], 0.0
            for axis in range(len(events.axes)):
                source = at(events.coordinates, axis * events.coordinates.shape[1])
                target = at(blocks.coordinates, axis * blocks.coordinates.shape[1] + filled)
                for j in range(padded):
                    target[j] = source[picks[j]]
            filled += padded
            blocks.starts[block * cells + cell + 1] = filled


@subroutine
def _transform(factors: Kronecker, tensor: Pointer, spare: Pointer) -> None:
    """Apply a Kronecker product in place. Each factor consumes the leading axis and appends its own."""
    length, row = 1, 0
    for axis in range(len(factors.shapes)):
        length *= factors.shapes[axis, 1]
    starts, columns, entries = at(factors.row_starts, 0), at(factors.columns, 0), at(factors.entries, 0)
    for axis in range(len(factors.shapes)):
        rows, rest = factors.shapes[axis, 0], length // factors.shapes[axis, 1]
        for r in range(rows):
            for j in range(0, rest, 2 * LANES):
                low, high = splat(0.0), splat(0.0)
                for k in range(starts[row + r], starts[row + r + 1]):
                    source, entry = at(tensor, columns[k] * rest + j), splat(entries[k])
                    low, high = low + entry * load(source, 0), high + entry * load(source, LANES)
                store(spare, r * rest + j, low)
                store(spare, r * rest + j + LANES, high)
        for j in range(rest):
            for r in range(rows):
                tensor[j * rows + r] = spare[r * rest + j]
        length, row = rows * rest, row + rows


@subroutine
def _read_cell(tensor: Pointer, offsets: Ints, coefficients: Pointer) -> None:
    offset = at(offsets, 0)
    for term in range(len(offsets)):
        coefficients[term] = tensor[offset[term]]


@subroutine
def _clear(target: Pointer, length: int) -> None:
    for j in range(0, length, LANES):
        store(target, j, 0.0)


@kernel
def expand(
    blocks: Runs,
    which: Ints,
    thetas: Floats,
    surface: CellMap,
    variance: CellMap,
    pairs: Pairs,
    logs: Floats,
    gradients: Floats,
    bands: Floats,
    work: Floats,
) -> None:
    """Σw·log f, Σw·B/f and, unless `bands` is empty, Σw·BBᵀ/f²."""
    axes, stride, cells, size = (
        blocks.axes,
        blocks.coordinates.shape[1],
        len(surface.cell_offsets),
        thetas.shape[1],
    )
    room = work.shape[1]
    tensor, first, second, spare = at(work, 0), at(work, room), at(work, 2 * room), at(work, 3 * room)
    over_value, over_square, coefficients = spare, at(spare, STAGE), scratch(surface.powers, axes)
    for row in range(len(which)):
        copy(at(thetas, row * size), tensor, size)
        _transform(surface.forward, tensor, spare)
        _clear(first, cells * len(surface.term_offsets))
        _clear(second, cells * len(variance.term_offsets) if len(bands) else 0)
        starts, log_sum = at(blocks.starts, which[row] * cells), splat(0.0)
        for cell in range(cells):
            _read_cell(at(tensor, surface.cell_offsets[cell]), surface.term_offsets, coefficients)
            for start in range(starts[cell], starts[cell + 1], STAGE):
                length, place = min(STAGE, starts[cell + 1] - start), at(blocks.coordinates, start)
                for j in range(0, length, LANES):
                    value = polynomial(coefficients, at(place, j), stride, surface.powers, axes)
                    weight, inverse = load(at(blocks.weights, start), j), splat(1.0) / value
                    log_sum = log_sum + weight * log(value)
                    store(over_value, j, weight * inverse)
                    store(over_square, j, weight * inverse * inverse)
                sums, offsets = at(first, surface.cell_offsets[cell]), at(surface.term_offsets, 0)
                add_moments(sums, offsets, over_value, place, stride, length, surface.powers, axes)
                if len(bands):
                    sums, offsets = at(second, variance.cell_offsets[cell]), at(variance.term_offsets, 0)
                    add_moments(sums, offsets, over_square, place, stride, length, variance.powers, axes)
        logs[row] = total(log_sum)
        _transform(surface.transposed, first, spare)
        copy(first, at(gradients, row * size), size)
        if len(bands):
            _transform(variance.transposed, second, spare)
            band, in_band, in_tensor = (
                at(bands, row * size * bands.shape[2]),
                at(pairs.in_band, 0),
                at(pairs.in_tensor, 0),
            )
            for entry in range(len(pairs.in_band)):
                band[in_band[entry]] = second[in_tensor[entry]]


@kernel
def expected_logs(
    events: Runs,
    owners: Ints,
    channels: Ints,
    means: Floats,
    covariances: Floats,
    surface: CellMap,
    variance: CellMap,
    pairs: Pairs,
    sums: Floats,
    work: Floats,
) -> None:
    """Add E log f² at each event to its owner's sum."""
    axes, stride, cells, size = (
        events.axes,
        events.coordinates.shape[1],
        len(surface.cell_offsets),
        means.shape[1],
    )
    tensor, squares, spare = at(work, 0), at(work, work.shape[1]), at(work, 2 * work.shape[1])
    of_mean, of_variance = scratch(surface.powers, axes), scratch(variance.powers, axes)
    in_band, in_tensor, multiplicity = at(pairs.in_band, 0), at(pairs.in_tensor, 0), at(pairs.multiplicity, 0)
    terms, shares = spare, at(spare, STAGE)
    for row in range(len(channels)):
        copy(at(means, row * size), tensor, size)
        _transform(surface.forward, tensor, spare)
        band = at(covariances, row * size * covariances.shape[2])
        _clear(squares, pairs.size)
        for entry in range(len(pairs.in_band)):
            squares[in_tensor[entry]] += multiplicity[entry] * band[in_band[entry]]
        _transform(variance.forward, squares, spare)
        starts, by_subject = at(events.starts, channels[row] * cells), at(sums, row * sums.shape[1])
        for cell in range(cells):
            _read_cell(at(tensor, surface.cell_offsets[cell]), surface.term_offsets, of_mean)
            _read_cell(at(squares, variance.cell_offsets[cell]), variance.term_offsets, of_variance)
            for start in range(starts[cell], starts[cell + 1], STAGE):
                length, owner = min(STAGE, starts[cell + 1] - start), at(owners, start)
                for j in range(0, length, LANES):
                    place = at(events.coordinates, start + j)
                    mean = polynomial(of_mean, place, stride, surface.powers, axes)
                    spread = polynomial(of_variance, place, stride, variance.powers, axes)
                    scale = splat(STRETCH) * mean * mean + spread
                    store(terms, j, scale)
                    store(shares, j, (spread + spread) / scale - splat(1.0))
                for j in range(0, length, LANES):
                    store(terms, j, log(load(terms, j)) + series(REMAINDER, load(shares, j)))
                if len(events.weights):
                    for j in range(0, length, LANES):
                        store(terms, j, load(terms, j) * load(at(events.weights, start), j))
                for j in range(length):
                    by_subject[owner[j]] += terms[j]


@kernel
def subject_sums(
    events: Runs,
    owners: Ints,
    channel: int,
    first: int,
    thetas: Floats,
    rows: Ints,
    powers: Count,
    cells: Ints,
    alive: Ints,
    functions: Ints,
    polynomials: Floats,
    logs: Floats,
    sums: Floats,
    work: Floats,
    columns: Ints,
) -> None:
    """Add log f and B/f at each event to its owner's rows, which begin with the subject `first`.

    The last row takes whatever belongs to other subjects.
    """
    axes, stride, order = events.axes, events.coordinates.shape[1], len(powers)
    products, values = at(work, 0), at(work, work.shape[1])
    n_cells, size, theta_row, spare = 1, sums.shape[1], at(rows, 0), len(sums) - 1
    for axis in range(len(axes)):
        n_cells *= at(cells, 0)[axis]
    starts, counts, first_local = at(events.starts, channel * n_cells), at(alive, 0), at(columns, 0)
    starts_at, column = at(columns, len(axes)), at(columns, len(axes) + LANES)
    for cell in range(n_cells):
        column[0], terms, remaining = 0, 1, cell
        for axis in range(len(axes) - 1, -1, -1):
            remaining, position = remaining // at(cells, 0)[axis], remaining % at(cells, 0)[axis]
            first_local[axis] = (axis * functions.shape[1] + position) * functions.shape[2]
            for f in range(counts[axis] - 1, -1, -1):
                for term in range(terms):
                    column[f * terms + term] = column[term] + at(functions, first_local[axis])[f]
            terms *= counts[axis]
        for event in range(starts[cell], starts[cell + 1], LANES):
            place, owner, done = at(events.coordinates, event), at(owners, event), 1
            wanted = False
            for lane in range(LANES):
                wanted |= 0 <= owner[lane] - first < spare
            if not wanted:
                continue
            store(products, 0, splat(1.0))
            for axis in range(len(axes) - 1, -1, -1):
                for f in range(counts[axis] - 1, -1, -1):
                    local = at(polynomials, (first_local[axis] + f) * order)
                    value = polynomial(local, at(place, axis * stride), 0, powers, (0,))
                    for term in range(done):
                        store(products, (f * done + term) * LANES, value * load(products, term * LANES))
                done *= counts[axis]
            surface = splat(0.0)
            for lane in range(LANES):
                starts_at[lane] = theta_row[owner[lane]] * size
            for term in range(terms):
                surface = surface + pick(at(thetas, column[term]), starts_at) * load(products, term * LANES)
            weight = load(at(events.weights, event), 0) if len(events.weights) else splat(1.0)
            store(values, 0, weight * log(surface))
            for lane in range(LANES):
                row = owner[lane] - first if 0 <= owner[lane] - first < spare else spare
                at(logs, row)[0] += values[lane]
                starts_at[lane] = row * size
            weight = weight / surface
            for term in range(terms):
                add_at(at(sums, column[term]), starts_at, weight * load(products, term * LANES))
