"""Vectors of eight doubles for Numba kernels. LLVM maps them onto whatever registers the processor has.

The kernels' loops are a few dozen elements long, too short for automatic vectorisation to pay.
"""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import accumulate, product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_LANE_NUMBERS = ir.VectorType(ir.IntType(32), LANES)
_ONES = _DOUBLES([1.0] * LANES)
_ACCUMULATORS = 21  # as many as stay in registers
_FUSE = ("contract",)  # lets a product and a sum become one instruction


class _VectorType(types.Type):
    pass


_vector = _VectorType("mpppfw.vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))  # type: ignore[no-untyped-call]

_intrinsic: Callable[[Any], Any] = intrinsic
_type_of: Callable[..., Any] = type_callable
_lower: Callable[..., Any] = lower_builtin
_variable: Callable[..., Any] = cgutils.alloca_once_value
_loop: Callable[..., Any] = cgutils.for_range_slice


def _broadcast(builder: Any, value: Any) -> Any:
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _LANE_NUMBERS([0] * LANES))


def _address(builder: Any, pointer: Any, offset: Any) -> Any:
    offset = ir.IntType(64)(offset) if isinstance(offset, int) else offset
    return builder.bitcast(builder.gep(pointer, [offset]), _DOUBLES.as_pointer())


def _coordinates(builder: Any, first: Any, stride: Any, dimensions: int) -> list[Any]:
    offsets = (builder.mul(stride, stride.type(axis)) for axis in range(dimensions))
    return [builder.load(_address(builder, first, offset), align=8) for offset in offsets]


@_intrinsic
def at(_: Any, source: Any, offset: Any) -> Any:
    """A pointer `offset` elements into a contiguous array, or past another pointer."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(source, types.Array):
            start = context.make_array(source)(context, builder, start).data
        return builder.gep(start, [arguments[1]])

    if isinstance(source, types.Array) and source.layout != "C":
        return None
    return types.CPointer(source.dtype)(source, types.intp), emit  # type: ignore[no-untyped-call]


@_intrinsic
def scratch(_: Any, powers: Any, axes: Any) -> Any:
    """Stack space for one number per monomial."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=len(powers) ** len(axes))  # type: ignore[no-untyped-call]

    return types.CPointer(types.float64)(powers, axes), emit  # type: ignore[no-untyped-call]


@_intrinsic
def load(_: Any, pointer: Any, offset: Any) -> Any:
    return _vector(pointer, types.intp), lambda c, builder, s, a: builder.load(_address(builder, *a), align=8)


@_intrinsic
def store(_: Any, pointer: Any, offset: Any, value: Any) -> Any:
    """Write a vector, or eight copies of a number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(_broadcast(builder, arguments[2]), _address(builder, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.void(pointer, types.intp, value if value == _vector else types.float64), emit


def _lane_addresses(builder: Any, pointer: Any, offsets: Any) -> list[Any]:
    places = (builder.gep(offsets, [ir.IntType(64)(lane)]) for lane in range(LANES))
    return [builder.gep(pointer, [builder.load(place)]) for place in places]


@_intrinsic
def pick(_: Any, pointer: Any, offsets: Any) -> Any:
    """The numbers at eight offsets."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        picked = _DOUBLES(ir.Undefined)
        for lane, address in enumerate(_lane_addresses(builder, *arguments)):
            picked = builder.insert_element(picked, builder.load(address), ir.IntType(32)(lane))
        return picked

    return _vector(pointer, offsets), emit


@_intrinsic
def add_at(_: Any, pointer: Any, offsets: Any, value: Any) -> Any:
    """Add each lane to the number at its offset. Offsets may repeat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for lane, address in enumerate(_lane_addresses(builder, *arguments[:2])):
            number = builder.extract_element(arguments[2], ir.IntType(32)(lane))
            builder.store(builder.fadd(builder.load(address), number), address)
        return context.get_dummy_value()

    return types.void(pointer, offsets, _vector), emit


@_intrinsic
def splat(_: Any, value: Any) -> Any:
    return _vector(types.float64), lambda c, builder, s, a: _broadcast(builder, a[0])


@_intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for shift in (4, 2, 1):
            partners = _LANE_NUMBERS([lane ^ shift for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_vector), emit


@_intrinsic
def log(_: Any, value: Any) -> Any:
    """The logarithm to rounding error, or -inf: k·log 2 + 2·atanh(z), for x = 2ᵏ·(1 + z)/(1 - z)."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _INTEGERS)
        root_half, mantissa_bits = _INTEGERS([0x3FE6A09E667F3BCD] * LANES), _INTEGERS([52] * LANES)
        exponent = builder.ashr(builder.sub(bits, root_half), mantissa_bits)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, mantissa_bits)), _DOUBLES)
        z = builder.fdiv(builder.fsub(mantissa, _ONES), builder.fadd(mantissa, _ONES))
        series = _horner(builder, [_DOUBLES([2 / k] * LANES) for k in range(1, 19, 2)], builder.fmul(z, z))
        whole = builder.sitofp(builder.trunc(exponent, _LANE_NUMBERS), _DOUBLES)
        octaves = builder.fmul(whole, _DOUBLES([0.6931471805599453] * LANES))
        result = builder.fadd(builder.fmul(series, z, flags=_FUSE), octaves, flags=_FUSE)
        positive = builder.fcmp_ordered(">", arguments[0], _DOUBLES([0.0] * LANES))
        return builder.select(positive, result, _DOUBLES([float("-inf")] * LANES))

    return _vector(_vector), emit


def _horner(builder: Any, coefficients: list[Any], x: Any) -> Any:
    result = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        result = builder.fadd(builder.fmul(result, x, flags=_FUSE), coefficient, flags=_FUSE)
    return result


@_intrinsic
def series(_: Any, coefficients: Any, x: Any) -> Any:
    """A polynomial in one variable, from a tuple of coefficients, lowest power first."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [
            _broadcast(builder, builder.extract_value(arguments[0], k)) for k in range(len(coefficients))
        ]
        # Four short chains of dependent operations run side by side; one long one would stall.
        square = builder.fmul(arguments[1], arguments[1])
        fourth = builder.fmul(square, square)
        return _horner(builder, [_horner(builder, terms[k::4], fourth) for k in range(4)], arguments[1])

    return _vector(coefficients, _vector), emit


@_intrinsic
def polynomial(_: Any, coefficients: Any, first: Any, stride: Any, powers: Any, axes: Any) -> Any:
    """A tensor-product polynomial at eight points, whose axes lie `stride` apart from `first` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        xs = _coordinates(builder, arguments[1], arguments[2], len(axes))

        def nested(index: int, axis: int) -> Any:
            if axis == len(xs):
                return _broadcast(builder, builder.load(builder.gep(arguments[0], [ir.IntType(64)(index)])))
            return _horner(
                builder, [nested(index * len(powers) + k, axis + 1) for k in range(len(powers))], xs[axis]
            )

        return nested(0, 0)

    return _vector(coefficients, first, types.intp, powers, axes), emit


@_intrinsic
def add_moments(
    _: Any,
    tensor: Any,
    offsets: Any,
    weights: Any,
    first: Any,
    stride: Any,
    length: Any,
    powers: Any,
    axes: Any,
) -> Any:
    """Add Σ weight × monomial over `length` points to the tensor, at each monomial's offset."""
    order = len(powers)
    rows = list(product(range(order), repeat=len(axes) - 1))  # the powers of all axes but the last
    rows_at_once = max(1, _ACCUMULATORS // order)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, places, weight, points, step, end = arguments[:6]
        index = ir.IntType(64)
        for top in range(0, len(rows), rows_at_once):
            group = rows[top : top + rows_at_once]
            sums = [[_variable(builder, _DOUBLES(None)) for _ in range(order)] for _ in group]
            with _loop(builder, index(0), end, index(LANES)) as (j, _):
                xs = _coordinates(builder, builder.gep(points, [j]), step, len(axes))
                *leading, last = [
                    list(accumulate([x] * (order - 1), builder.fmul, initial=_ONES)) for x in xs
                ]
                for row, slots in zip(group, sums, strict=True):
                    factors = [rising[k] for rising, k in zip(leading, row, strict=True)]
                    scaled = reduce(
                        builder.fmul, factors, builder.load(_address(builder, weight, j), align=8)
                    )
                    for slot, power in zip(slots, last, strict=True):
                        builder.store(_horner(builder, [builder.load(slot), scaled], power), slot)
            for number, slots in enumerate(sums, start=top):
                for k in range(0, order, LANES):  # the last axis's powers are neighbours in the tensor
                    place = _address(
                        builder, target, builder.load(builder.gep(places, [index(number * order + k)]))
                    )
                    totals = _totals(builder, [builder.load(slot) for slot in slots[k : k + LANES]])
                    builder.store(builder.fadd(builder.load(place, align=8), totals), place, align=8)
        return context.get_dummy_value()

    return types.void(tensor, offsets, weights, first, types.intp, types.intp, powers, axes), emit


def _totals(builder: Any, vectors: list[Any]) -> Any:
    """Lane k is the sum of vector k's lanes, or zero where there is no such vector."""
    vectors = vectors + [_DOUBLES(None)] * (LANES - len(vectors))
    for span in (1, 2, 4):
        own = _LANE_NUMBERS([lane + LANES * bool(lane & span) for lane in range(LANES)])
        partner = _LANE_NUMBERS([(lane ^ span) + LANES * bool(lane & span) for lane in range(LANES)])
        vectors = [
            builder.fadd(builder.shuffle_vector(a, b, own), builder.shuffle_vector(a, b, partner))
            for a, b in zip(vectors[::2], vectors[1::2], strict=True)
        ]
    return vectors[0]


def _define_arithmetic(instruction: str, *operations: Any) -> None:
    """Let two vectors be combined with an ordinary operator."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=_FUSE)

    for operation in operations:
        _type_of(operation)(lambda _: lambda left, right: _vector if left == right == _vector else None)
        _lower(operation, _VectorType, _VectorType)(emit)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv)
