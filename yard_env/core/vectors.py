"""Vector instructions for kernels: scans of short int16 arrays, and curves of 32 floats.

A bay has too few stacks for LLVM to vectorise a loop over them, so the scans are spelt out. Their
arrays are `padded` with -1.

A *curve* stays in registers, where Numba would allocate an array for each step of arithmetic.
`+ - * /` work between curves, and between a curve and a number.

The vectors are generic LLVM types, which compile for any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from yard_env.core.arrays import Ints, aligned

LANES = 16
ABSENT = -1
TOO_LATE = 32_767

_SHORT = ir.IntType(16)
_LONG = ir.IntType(64)
_SHORTS = ir.VectorType(_SHORT, LANES)
_ONE_LANE = ir.ArrayType(_SHORT, 2 * LANES)([-(lane == LANES) for lane in range(2 * LANES)])

POINTS = 32
Curve = Any

_FLOATS = ir.VectorType(ir.FloatType(), POINTS)
_INTS = ir.VectorType(ir.IntType(32), POINTS)
_FLAGS = ("contract", "arcp")
_LOG2_ON_AN_OCTAVE = np.polyfit(
    np.linspace(0, 1, 64)[1:], np.log2(np.linspace(1, 2, 64)[1:]) / np.linspace(0, 1, 64)[1:], 4
).tolist()


def padded(length: int, *names: str) -> dict[str, Ints]:
    """Return an array for each name, in whole vectors that are all ABSENT."""
    rows = aligned(np.int16, len(names), -(-max(length, 1) // LANES) * LANES)
    rows[:] = ABSENT
    return dict(zip(names, rows, strict=True))


def splat(builder: Any, scalar: Any, lanes: int) -> Any:
    """Emit LLVM code for a vector that repeats `scalar`."""
    blank = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), lanes)([0] * lanes))


def vector_at(builder: Any, data: Any, offset: Any, vector: Any) -> Any:
    """Emit LLVM code for a pointer to the vector that starts at `data[offset]`."""
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def reduced(builder: Any, operation: str, vector: Any) -> Any:
    """Emit LLVM code that combines the lanes of an integer vector."""
    lane = vector.type.element
    name = f"llvm.vector.reduce.{operation}.v{vector.type.count}{lane}"
    kind = ir.FunctionType(lane, [vector.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


def _lanes_of(builder: Any, number: Any) -> Any:
    return splat(builder, builder.trunc(number, _SHORT), LANES)


def _scan(arrays: int, lanes: Callable[..., Any], merge: Callable[..., Any], end: Any) -> Any:
    """Emit LLVM code for `f(*arrays, length, *limits)`.

    `lanes` maps a vector of each array and limit to a result, `merge` joins two results, and `end`
    makes the last one a number.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args[:arrays], arguments, strict=False)
        data = [context.make_array(kind)(context, builder, value).data for kind, value in pairs]
        length = arguments[arrays]
        limits = [_lanes_of(builder, number) for number in arguments[arrays + 1 :]]

        def at(start: Any) -> Any:
            places = (vector_at(builder, pointer, start, _SHORTS) for pointer in data)
            return lanes(builder, *(builder.load(place, align=2) for place in places), *limits)

        result = cgutils.alloca_once_value(builder, at(_LONG(0)))
        start = cgutils.alloca_once_value(builder, _LONG(LANES))
        with builder.if_then(builder.icmp_signed(">", length, _LONG(LANES)), likely=False):
            body = builder.append_basic_block()
            after = builder.append_basic_block()
            builder.branch(body)
            builder.position_at_end(body)
            builder.store(merge(builder, builder.load(result), at(builder.load(start))), result)
            builder.store(builder.add(builder.load(start), _LONG(LANES)), start)
            builder.cbranch(builder.icmp_signed("<", builder.load(start), length), body, after)
            builder.position_at_end(after)
        return end(builder, builder.load(result))

    return generate


def _ending(operation: str) -> Callable[..., Any]:
    return lambda builder, vector: builder.sext(reduced(builder, operation, vector), _LONG)


def _where(builder: Any, passes: Any, values: Any, otherwise: int) -> Any:
    return builder.select(passes, values, _SHORTS([otherwise] * LANES))


def _add(builder: Any, left: Any, other: Any) -> Any:
    return builder.add(left, other)


def _least(builder: Any, left: Any, other: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", left, other), left, other)


def _greatest(builder: Any, left: Any, other: Any) -> Any:
    return builder.select(builder.icmp_signed(">", left, other), left, other)


@intrinsic
def count_from(_: Any, keys: Any, length: Any, limit: Any) -> Any:
    """Return how many keys are at least `limit`."""

    def lanes(builder: Any, keys: Any, limit: Any) -> Any:
        passes = builder.bitcast(builder.icmp_signed(">=", keys, limit), _SHORT)
        return builder.zext(builder.ctpop(passes), _LONG)

    return types.int64(keys, types.int64, types.int64), _scan(
        1, lanes, _add, lambda _, number: number
    )


@intrinsic
def sum_from(_: Any, keys: Any, values: Any, length: Any, limit: Any) -> Any:
    """Return the sum of the values whose key is at least `limit`.

    A sixteenth of it must fit an int16.
    """

    def lanes(builder: Any, keys: Any, values: Any, limit: Any) -> Any:
        return _where(builder, builder.icmp_signed(">=", keys, limit), values, 0)

    def end(builder: Any, sums: Any) -> Any:
        return _ending("add")(builder, builder.sext(sums, ir.VectorType(ir.IntType(32), LANES)))

    return types.int64(keys, values, types.int64, types.int64), _scan(2, lanes, _add, end)


@intrinsic
def least_from(_: Any, keys: Any, length: Any, limit: Any) -> Any:
    """Return the least key that is at least `limit`, or TOO_LATE."""

    def lanes(builder: Any, keys: Any, limit: Any) -> Any:
        return _where(builder, builder.icmp_signed(">=", keys, limit), keys, TOO_LATE)

    return types.int64(keys, types.int64, types.int64), _scan(1, lanes, _least, _ending("umin"))


@intrinsic
def greatest_below(_: Any, keys: Any, length: Any, limit: Any) -> Any:
    """Return the greatest key under `limit`, or ABSENT."""

    def lanes(builder: Any, keys: Any, limit: Any) -> Any:
        return _where(builder, builder.icmp_signed("<", keys, limit), keys, ABSENT)

    return types.int64(keys, types.int64, types.int64), _scan(1, lanes, _greatest, _ending("smax"))


@intrinsic
def greatest_where(_: Any, keys: Any, others: Any, length: Any, limit: Any, least: Any) -> Any:
    """Return `greatest_below`, among the keys whose entry in `others` is at least `least`."""

    def lanes(builder: Any, keys: Any, others: Any, limit: Any, least: Any) -> Any:
        below = builder.icmp_signed("<", keys, limit)
        enough = builder.icmp_signed(">=", others, least)
        return _where(builder, builder.and_(below, enough), keys, ABSENT)

    signature = types.int64(keys, others, types.int64, types.int64, types.int64)
    return signature, _scan(2, lanes, _greatest, _ending("smax"))


@intrinsic
def put(_: Any, keys: Any, index: Any, key: Any) -> Any:
    """Set `keys[index] = key` as a whole vector, since a scan would stall on a lone store."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = vector_at(builder, data, builder.and_(arguments[1], _LONG(-LANES)), _SHORTS)
        # With a mask that it can see through, LLVM would make a masked store, which is as slow.
        window = context.insert_unique_const(builder.module, "one_lane", _ONE_LANE)
        offset = builder.sub(_LONG(LANES), builder.and_(arguments[1], _LONG(LANES - 1)))
        entries = builder.bitcast(window, _SHORT.as_pointer())
        mask = builder.load(vector_at(builder, entries, offset, _SHORTS), align=2)
        old = builder.load(place, align=2)
        change = builder.and_(builder.xor(old, _lanes_of(builder, arguments[2])), mask)
        builder.store(builder.xor(old, change), place, align=2)
        return context.get_dummy_value()

    return types.void(keys, types.int64, types.int64), generate


@intrinsic
def bits_set(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, words: builder.ctpop(words[0])


@intrinsic
def copy_array(_: Any, copy: Any, original: Any) -> Any:
    """Overwrite a contiguous array with another of its size."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into, source = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memmove(builder, into.data, source.data, source.nitems, source.itemsize)
        return context.get_dummy_value()

    return (types.void(copy, original), generate) if copy.layout == original.layout == "C" else None


class _CurveType(types.Type):
    def __init__(self) -> None:
        super().__init__("Curve")


_CURVE = _CurveType()


@register_model(_CurveType)
class _CurveModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    # Numbers become flat curves.
    return [
        value
        if kind == _CURVE
        else splat(builder, context.cast(builder, value, kind, types.float32), POINTS)
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def declare(_: Any) -> Callable[..., Any]:
        return lambda left, right: _CURVE if _CURVE in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _operands(context, builder, signature, arguments)
        return getattr(builder, instruction)(*operands, flags=_FLAGS)

    for pair in ((_CurveType, _CurveType), (_CurveType, types.Number), (types.Number, _CurveType)):
        lower_builtin(function, *pair)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _flat(value: float) -> Any:
    return _FLOATS([value] * POINTS)


def _moved(builder: Any, curve: Any, steps: int) -> Any:
    """Give each point the value that lies `steps` later, or 0."""
    lanes = _INTS([min(point + steps, POINTS) for point in range(POINTS)])
    return builder.shuffle_vector(curve, _flat(0.0), lanes)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return vector_at(
        builder, array.data, builder.mul(arguments[1], ir.IntType(64)(POINTS)), _FLOATS
    )


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return the curve in a row of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=4)

    return _CURVE(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, row: Any, curve: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, _CURVE), generate


@intrinsic
def flat(_: Any, value: Any) -> Any:
    return _CURVE(value), lambda *call: _operands(*call)[0]


@intrinsic
def clamped(_: Any, curve: Any, low: Any, high: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, least, most = _operands(context, builder, signature, arguments)
        value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
        return builder.select(builder.fcmp_ordered("<", value, most), value, most)

    return _CURVE(curve, low, high), generate


@intrinsic
def total(_: Any, curve: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _FLOATS])
        name = f"llvm.vector.reduce.fadd.v{POINTS}f32"
        add = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(add, [ir.FloatType()(-0.0), arguments[0]], fastmath=("reassoc",))

    return types.float32(curve), generate


@intrinsic
def lowest(_: Any, curve: Any) -> Any:
    """Return the first point with the least value, and that value. None may be NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [_FLOATS])
        name = f"llvm.vector.reduce.fmin.v{POINTS}f32"
        least = cgutils.get_or_insert_function(builder.module, kind, name)
        value = builder.call(least, arguments, fastmath=("nnan",))
        equal = builder.fcmp_ordered("==", arguments[0], splat(builder, value, POINTS))
        point = builder.cttz(builder.bitcast(equal, ir.IntType(POINTS)), ir.IntType(1)(0))
        pair = builder.zext(point, ir.IntType(64)), value
        return context.make_tuple(builder, signature.return_type, pair)

    return types.Tuple([types.int64, types.float32])(curve), generate


@intrinsic
def following(_: Any, curve: Any) -> Any:
    """Return each point's successor, and 0 at the end."""
    return _CURVE(curve), lambda _, builder, __, arguments: _moved(builder, arguments[0], 1)


@intrinsic
def tail_sums(_: Any, curve: Any) -> Any:
    """Return for each point the sum of it and all later ones."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for steps in (1, 2, 4, 8, 16):
            sums = builder.fadd(sums, _moved(builder, sums, steps))
        return sums

    return _CURVE(curve), generate


@intrinsic
def log2(_: Any, curve: Any) -> Any:
    """Return the logarithms of positive values, to about four decimals."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def whole(value: int) -> Any:
            return _INTS([value] * POINTS)

        bits = builder.bitcast(arguments[0], _INTS)
        octave = builder.sitofp(builder.sub(builder.ashr(bits, whole(23)), whole(127)), _FLOATS)
        mantissa = builder.or_(builder.and_(bits, whole(0x7FFFFF)), whole(0x3F800000))
        excess = builder.fsub(builder.bitcast(mantissa, _FLOATS), _flat(1.0))
        result = _flat(0.0)
        for coefficient in _LOG2_ON_AN_OCTAVE:
            result = builder.fadd(result, _flat(coefficient), flags=_FLAGS)
            result = builder.fmul(result, excess, flags=_FLAGS)
        return builder.fadd(result, octave, flags=_FLAGS)

    return _CURVE(curve), generate


@intrinsic
def interpolated(_: Any, array: Any, positions: Any) -> Any:
    """Return a contiguous float32 array, read at positions from 0 to below its last index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        indices = builder.fptosi(arguments[1], _INTS)
        ends = [_flat(0.0), _flat(0.0)]
        for lane in map(ir.IntType(32), range(POINTS)):
            index = builder.extract_element(indices, lane)
            for step in (0, 1):
                address = builder.gep(data, [builder.add(index, index.type(step))])
                ends[step] = builder.insert_element(ends[step], builder.load(address), lane)
        share = builder.fsub(arguments[1], builder.sitofp(indices, _FLOATS))
        return builder.fadd(ends[0], builder.fmul(share, builder.fsub(ends[1], ends[0])))

    return _CURVE(array, positions), generate
