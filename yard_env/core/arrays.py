"""The arrays that kernels pass around, and names for the numbers in their rows.

A record is declared as a class with an annotation for each field, in the row's order. The class is
never instantiated: `view_as` lays its names over an array's own memory.
"""

from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any, TypeVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, lower_builtin, type_callable
from numpy.typing import NDArray

Ints = NDArray[Any]
Floats = NDArray[Any]
Mask = NDArray[np.bool_]

Record = TypeVar("Record")


def aligned(dtype: Any, *shape: int) -> NDArray[Any]:
    """Return zeros that start on a cache line, since a vector that straddles two loads slowly."""
    size = prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


def field_names(record: type) -> list[str]:
    """Return the names in their order. Those of a base class come first."""
    return list(get_type_hints(record))


@cache
def dtype_of(record: Any, number: Any = np.float32) -> Any:
    return np.dtype((np.record, [(name, number) for name in field_names(record)]))


def view_as(record: type[Record]) -> Callable[[NDArray[Any]], Record]:
    """Make a function that shows the first numbers of a row as a record, without copying them.

    The row must be one piece of memory.
    """
    declared: Any = record

    def view(row: NDArray[Any]) -> Record:
        dtype = dtype_of(declared, row.dtype)
        named: Record = row[: len(dtype)].view(dtype)[0]
        return named

    @type_callable(view)
    def type_view(_: Any) -> Any:
        def typer(row: Any) -> Any:
            if row.ndim != 1 or row.layout != "C":
                return None
            return from_dtype(dtype_of(declared, np.dtype(row.dtype.name)))

        return typer

    @lower_builtin(view, types.Array)
    def lower_view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.bitcast(row.data, context.get_value_type(signature.return_type))

    return view


def view_all_as(record: type) -> Callable[[Floats], NDArray[Any]]:
    """Make a function that shows a row of float32 as an array of records, without copying it.

    Numba's own `view` would make each kernel slower to compile and to load.
    """
    dtype = dtype_of(record)
    array_type = types.Array(from_dtype(dtype), 1, "C")

    def view(row: Floats) -> NDArray[Any]:
        return row.view(dtype)

    @type_callable(view)
    def type_view(_: Any) -> Any:
        def typer(row: Any) -> Any:
            is_row = (row.dtype, row.ndim, row.layout) == (types.float32, 1, "C")
            return array_type if is_row else None

        return typer

    @lower_builtin(view, types.Array)
    def lower_view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = context.make_array(signature.args[0])(context, builder, arguments[0])
        records = context.make_array(array_type)(context, builder)
        size = row.nitems.type(dtype.itemsize)
        context.populate_array(
            records,
            data=builder.bitcast(row.data, records.data.type),
            shape=[builder.udiv(row.nitems, row.nitems.type(len(dtype)))],
            strides=[size],
            itemsize=size,
            meminfo=row.meminfo,
        )
        return impl_ret_borrowed(context, builder, array_type, records._getvalue())

    return view


def _as_words(builder: Any, record_type: Any, record: Any) -> Any:
    """Emit a pointer to a record as one vector, which is copied in a few instructions."""
    return builder.bitcast(
        record, ir.VectorType(ir.IntType(32), record_type.size // 4).as_pointer()
    )


@intrinsic
def swap(_: Any, record: Any, other: Any) -> Any:
    """Exchange the contents of two float32 records of one class. Only kernels can call it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = (_as_words(builder, record, argument) for argument in arguments)
        kept = builder.load(first, align=4)
        builder.store(builder.load(second, align=4), first, align=4)
        builder.store(kept, second, align=4)
        return context.get_dummy_value()

    return types.void(record, record), generate


@intrinsic
def overwrite(_: Any, record: Any, other: Any) -> Any:
    """Give a float32 record the contents of another of its class. Only kernels can call it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source = (_as_words(builder, record, argument) for argument in arguments)
        builder.store(builder.load(source, align=4), target, align=4)
        return context.get_dummy_value()

    return types.void(record, record), generate


@intrinsic
def clear(_: Any, record: Any) -> Any:
    """Set each field of a float32 record to 0. Only kernels can call it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = ir.VectorType(ir.IntType(32), record.size // 4)(None)
        builder.store(zeros, _as_words(builder, record, arguments[0]), align=4)
        return context.get_dummy_value()

    return types.void(record), generate
