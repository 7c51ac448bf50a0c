"""Compiled sums over the rows of a sparse basis. Rows with the same columns share a small dense matrix.

A row is read in whole vectors, so past its end: there the dense matrices hold zeros, or are not used.
"""

from typing import NamedTuple

from mpppfw.arrays import Floats, Ints
from mpppfw.numerics.expected_log import REMAINDER, STRETCH
from mpppfw.numerics.jit import Pointer, kernel, subroutine
from mpppfw.numerics.simd import LANES, at, load, log, series, splat, store, total


class Rows(NamedTuple):
    """One channel's events, sorted by their pattern of columns. `entries` and `weights` are padded."""

    entries: Floats
    starts: Ints  # (events + 1,) into `entries`
    pattern: Ints  # (events,)
    pattern_starts: Ints  # into `columns`
    columns: Ints  # ascending within a pattern
    owners: Ints
    weights: Floats


@subroutine
def _dot(left: Pointer, right: Pointer, length: int) -> float:
    sums = splat(0.0)
    for j in range(0, length, LANES):
        sums = sums + load(left, j) * load(right, j)
    return total(sums)  # type: ignore[no-any-return]


@subroutine
def _read(vector: Pointer, columns: Pointer, length: int, local: Pointer) -> None:
    store(local, length, 0.0)
    for i in range(length):
        local[i] = vector[columns[i]]


@kernel
def expected_logs(
    rows: Rows, mean: Floats, covariance: Floats, sums: Floats, by_event: Floats, work: Floats
) -> None:
    """Add E log f² at each event to its owner's sum."""
    width, step, events = covariance.shape[1], work.shape[1], len(rows.pattern)
    local, square, band = at(work, 0), at(work, step), at(covariance, 0)
    terms, shares = at(by_event, 0), at(by_event, by_event.shape[1])
    starts, pattern, current = at(rows.starts, 0), at(rows.pattern, 0), -1
    for event in range(events):
        row, length = at(rows.entries, starts[event]), starts[event + 1] - starts[event]
        if pattern[event] != current:
            current = pattern[event]
            columns = at(rows.columns, at(rows.pattern_starts, current)[0])
            _read(at(mean, 0), columns, length, local)
            for i in range(length):  # the upper triangle, which counts twice
                store(square, i * step + i - i % LANES, 0.0)
                store(square, i * step + length, 0.0)
                for j in range(i, length):
                    apart = columns[j] - columns[i]
                    entry = band[columns[i] * width + apart] if apart < width else 0.0
                    square[i * step + j] = entry if j == i else 2 * entry
        spread = splat(0.0)
        for j in range(0, length, LANES):
            pulled = splat(0.0)
            for i in range(j + LANES if j + LANES < length else length):
                pulled = pulled + splat(row[i]) * load(square, i * step + j)
            spread = spread + pulled * load(row, j)
        value, shares[event] = _dot(row, local, length), total(spread)
        terms[event] = STRETCH * value * value + shares[event]
    for j in range(0, events, LANES):
        share = splat(2.0) * load(shares, j) / load(terms, j) - splat(1.0)
        store(terms, j, load(at(rows.weights, 0), j) * (log(load(terms, j)) + series(REMAINDER, share)))
    for event in range(events):
        at(sums, at(rows.owners, event)[0])[0] += terms[event]


@kernel
def expand(
    rows: Rows,
    chosen: Ints,
    weights: Floats,
    theta: Floats,
    values: Floats,
    gradient: Floats,
    band: Floats,
    work: Floats,
) -> None:
    """f at the chosen events, Σw·B/f and, unless `band` is empty, Σw·BBᵀ/f². `work` starts as zeros."""
    width, step = band.shape[1], work.shape[1]
    local, first, second = at(work, 0), at(work, step), at(work, 2 * step)
    starts, pattern, picks, top = at(rows.starts, 0), at(rows.pattern, 0), at(chosen, 0), 0
    while top < len(chosen):
        current, end = pattern[picks[top]], top
        columns = at(rows.columns, at(rows.pattern_starts, current)[0])
        length = starts[picks[top] + 1] - starts[picks[top]]
        _read(at(theta, 0), columns, length, local)
        while end < len(chosen) and pattern[picks[end]] == current:
            row = at(rows.entries, starts[picks[end]])
            at(values, end)[0] = value = _dot(row, local, length)
            factor = at(weights, end)[0] / value
            for j in range(0, length, LANES):
                scaled = splat(factor) * load(row, j)
                store(first, j, load(first, j) + scaled)
                if len(band):
                    scaled = scaled * splat(1 / value)
                    for i in range(j + LANES if j + LANES < length else length):
                        store(second, i * step + j, load(second, i * step + j) + splat(row[i]) * scaled)
            end += 1
        for i in range(length):
            at(gradient, columns[i])[0] += first[i]
            for j in range(i, length if len(band) else 0):
                if columns[j] - columns[i] < width:
                    at(band, columns[i] * (width - 1) + columns[j])[0] += second[i * step + j]
        for i in range(length + 1):  # `first`, and the rows of `second` that follow it
            for j in range(0, length, LANES):
                store(first, i * step + j, 0.0)
        top = end


@kernel
def subject_sums(rows: Rows, thetas: Floats, theta_rows: Ints, values: Floats, sums: Floats) -> None:
    """f at each event, and B/f added to its owner's row."""
    starts, size = at(rows.starts, 0), sums.shape[1]
    for event in range(len(rows.pattern)):
        row, length = at(rows.entries, starts[event]), starts[event + 1] - starts[event]
        columns = at(rows.columns, at(rows.pattern_starts, at(rows.pattern, event)[0])[0])
        owner, value = at(rows.owners, event)[0], 0.0
        theta, target = at(thetas, at(theta_rows, owner)[0] * size), at(sums, owner * size)
        for i in range(length):
            value += row[i] * theta[columns[i]]
        at(values, event)[0], factor = value, at(rows.weights, event)[0] / value
        for i in range(length):
            target[columns[i]] += factor * row[i]
