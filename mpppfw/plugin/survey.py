"""What the engine learns of a basis by evaluating it: its faults, its overlaps, and its fastest path."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats
from mpppfw.errors import InputError
from mpppfw.numerics.cell_design import CellDesign
from mpppfw.numerics.cell_maps import CellMaps, half_bandwidth
from mpppfw.numerics.design import Design, Encoded
from mpppfw.numerics.generic_design import GenericDesign
from mpppfw.numerics.separable import NoPieces, Pieces, fit_pieces
from mpppfw.numerics.sparse_design import SparseDesign
from mpppfw.plugin.contracts import Basis, Space
from mpppfw.plugin.piecewise import PiecewiseBasis

_SPARSE_BELOW = 0.5  # the share of non-zeros under which the sparse kernels beat BLAS
_PROBES_A_FUNCTION = 20
_ENTRIES_AT_ONCE = 2_000_000
_SAFE_TO_EVALUATE = 10_000_000  # functions


@dataclass(frozen=True, eq=False)
class Survey:
    pieces: Pieces | None  # for the kernels on polynomials
    reach: int  # how far apart two functions that overlap can be numbered
    overlap: float  # how many functions are not zero at a typical point
    obstacle: str = ""  # why there are no pieces
    fault: str = ""  # a message, if positive coefficients may fail to give a positive surface


def make_design(
    basis: Basis, space: Space, found: Survey, width: int, events: Encoded, threads: int
) -> Design:
    if found.pieces is None:
        size = count_functions(basis, space)
        design = SparseDesign if found.overlap < _SPARSE_BELOW * size else GenericDesign
        return design(partial(basis.evaluate, space), size, width, events)
    events = replace(events, points=found.pieces.on_equal_cells(events.points))
    return CellDesign(CellMaps(found.pieces.axes, width), events, threads)


def count_functions(basis: Basis, space: Space) -> int:
    """One for each point of the grid of centres, which `evaluate` must bear out."""
    centres, name = basis.centres(space), type(basis).__name__
    remedy = (
        "The functions must sit on a grid: return one ascending array for each axis, and give a function "
        "for each combination. Scattered centres are not supported."
    )
    if len(centres) != space.dimensions or any(np.ndim(along) != 1 for along in centres):
        raise InputError(
            f"centres() of the basis {name} gives {len(centres):,} entries, but it must give an array for "
            f"each of the axes ({', '.join(space.names)}). {remedy}"
        )
    size = prod(len(along) for along in centres)
    if isinstance(basis, PiecewiseBasis):
        given = prod(pieces.shape[1] for pieces in basis.pieces(space))
    elif size > _SAFE_TO_EVALUATE and all((np.diff(along) > 0).all() for along in centres):
        return size
    else:
        given = basis.evaluate(space, np.full((2, space.dimensions), 0.5)).shape[-1]
    if given != size:
        grid = " × ".join(str(len(along)) for along in centres)
        raise InputError(f"The basis {name} has {given:,} functions, but its centres() are {grid}. {remedy}")
    return size


def survey(basis: Basis, space: Space) -> Survey:
    try:
        hash((basis, space))
    except TypeError:  # an option is a list or an array
        return _survey.__wrapped__(basis, space)
    return _survey(basis, space)


@lru_cache(maxsize=16)
def _survey(basis: Basis, space: Space) -> Survey:
    if isinstance(basis, PiecewiseBasis):
        axes = basis.pieces(space)
        overlap = prod(pieces.any(axis=2).sum(axis=1).mean() for pieces in axes)
        signed = any(pieces.min() < 0 for pieces in axes)
        fault = _fault(basis, *_probe(basis, space)) if signed else ""
        if basis.compiled:
            return Survey(Pieces(axes), half_bandwidth(axes), overlap, fault=fault)
        return Survey(None, half_bandwidth(axes), overlap, "its option `compiled` is false", fault)

    probes, values = _probe(basis, space)
    overlap, fault = values.nnz / len(probes), _fault(basis, probes, values)
    counts = [len(along) for along in basis.centres(space)]
    if not (np.isfinite(values.data).all() and values.max() > 0 and values.min() > -1e-9):
        return Survey(None, values.shape[1] - 1, overlap, "some values are negative or not finite", fault)
    try:
        pieces = fit_pieces(partial(basis.evaluate, space), counts, basis.breakpoints(space), probes, values)
    except NoPieces as obstacle:
        return Survey(None, _reach(values, counts), overlap, str(obstacle), fault)
    return Survey(pieces, half_bandwidth(pieces.axes), overlap, fault=fault)


def _probe(basis: Basis, space: Space) -> "tuple[Floats, sparse.csr_array[Any]]":
    """Fixed random points, some on the edges and corners, and the basis there."""
    size, parts = count_functions(basis, space), []
    probes = np.random.default_rng(0).random((2000 + _PROBES_A_FUNCTION * size, space.dimensions))
    probes[:200] = np.clip(3 * probes[:200] - 1, 0, 1)
    for points in np.array_split(probes, len(probes) * size // _ENTRIES_AT_ONCE + 1):
        parts.append(sparse.csr_array(basis.evaluate(space, points)).astype(float))
        if sum(part.nnz for part in parts) > 5 * _ENTRIES_AT_ONCE:  # so dense that a few points show it
            break
    values = sparse.csr_array(sparse.vstack(parts, format="csr"))
    values.sum_duplicates()
    values.eliminate_zeros()
    return probes[: values.shape[0]], values


def _fault(basis: Basis, probes: Floats, values: "sparse.csr_array[Any]") -> str:
    who, totals = f"The basis {type(basis).__name__}", values.sum(axis=1)

    def place(probe: Any) -> str:
        return f"at {probes[probe].round(3).tolist()} in the unit cube"

    if (values.data < -1e-9).any():
        lowest = np.nanargmin(values.data)
        return (
            f"{who} is signed: function {values.indices[lowest]} is negative, {values.data[lowest]:.3g} "
            f"{place(np.searchsorted(values.indptr, lowest, side='right') - 1)}. Surfaces are kept positive "
            "by positive coefficients, so use non-negative functions, such as bumps or B-splines."
        )
    if not (covered := np.isfinite(totals) & (totals > 0)).all():
        return (
            f"{who} has a gap: its functions sum to {totals[covered.argmin()]:g} {place(covered.argmin())}. "
            "Make them sum to about 1 everywhere, edges included."
        )
    return ""


def _reach(values: "sparse.csr_array[Any]", counts: Sequence[int]) -> int:
    """One more step along the slowest axis allows for overlaps too slight for any probe to have met."""
    starts, ends = values.indptr[:-1], values.indptr[1:]
    spans = values.indices[ends[ends > starts] - 1] - values.indices[starts[ends > starts]]
    return min(int(spans.max(initial=0)) + prod(counts[1:]), prod(counts) - 1)
