"""The network that every agent uses, run without torch.

A state is described as *tokens*, rows of named features. One small MLP scores each token, and a
cost is a sum of scores, so one set of weights serves any size and any order of stacks or bays.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from yard_env.core.arrays import Floats, Ints, aligned
from yard_env.core.jit import hot, inline, unsigned
from yard_env.core.vectors import POINTS, flat, load, splat, total, vector_at

ROWS = 4
COLUMNS = 32
"""The dense kernel works on tiles of ROWS tokens by COLUMNS units."""


class Network(NamedTuple):
    """Weights, as [input, output] matrices, and scratch space for one tile of tokens."""

    scales: Floats
    first: Floats
    first_bias: Floats
    second: Floats
    second_bias: Floats
    last: Floats
    last_bias: float
    inputs: Floats
    first_out: Floats
    second_out: Floats
    pooled: Floats
    live: Ints  # the inputs of a layer that are not 0 throughout the tile


def build_network(tensors: Mapping[str, Floats]) -> Network:
    """Build the network from the tensors of a checkpoint.

    Layers are padded with dead units to whole tiles.
    """
    hidden, features = tensors["first.weight"].shape
    width = -(-hidden // COLUMNS) * COLUMNS

    def grown(values: Floats, *shape: int) -> Floats:
        array = aligned(np.float32, *shape)
        array[tuple(slice(size) for size in values.shape)] = values
        return array

    return Network(
        scales=grown(tensors["scales"], features),
        first=grown(tensors["first.weight"].T, features, width),
        first_bias=grown(tensors["first.bias"], width),
        second=grown(tensors["second.weight"].T, width, width),
        second_bias=grown(tensors["second.bias"], width),
        last=grown(tensors["last.weight"][0], width),
        last_bias=float(tensors["last.bias"][0]),
        inputs=aligned(np.float32, ROWS, features),
        first_out=aligned(np.float32, ROWS, width),
        second_out=aligned(np.float32, ROWS, width),
        pooled=aligned(np.float32, width),
        live=aligned(np.int32, max(features, width)),
    )


def with_own_scratch(network: Network) -> Network:
    """Return the same weights, for another thread."""
    names = "inputs", "first_out", "second_out", "pooled", "live"
    scratch = {name: getattr(network, name) for name in names}
    blank: dict[str, Any] = {
        name: aligned(array.dtype, *array.shape) for name, array in scratch.items()
    }
    return network._replace(**blank)


def _columns_at_once(context: Any) -> int:
    """Return how many columns to sum together, as more than the registers hold would be slow."""
    _, _, features = context.codegen().magic_tuple()
    return COLUMNS if "+avx512f" in features else COLUMNS // 2


def _generate_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    arrays = [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:5], arguments[:5], strict=True)
    ]
    count, first = arguments[5:]
    lanes = _columns_at_once(context)
    for offset in range(0, COLUMNS, lanes):
        _generate_columns(builder, arrays, count, builder.add(first, first.type(offset)), lanes)
    return context.get_dummy_value()


def _generate_columns(builder: Any, arrays: list[Any], count: Any, column: Any, lanes: int) -> None:
    inputs, weights, bias, outputs, live = arrays
    depth, width = cgutils.unpack_tuple(builder, weights.shape, 2)
    vector = ir.VectorType(ir.FloatType(), lanes)
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{lanes}f32"
    )

    def units(array: Any, row: Any) -> Any:
        return vector_at(builder, array.data, builder.add(builder.mul(row, width), column), vector)

    start = builder.load(units(bias, depth.type(0)), align=4)
    sums = [cgutils.alloca_once_value(builder, start) for _ in range(ROWS)]
    with cgutils.for_range(builder, count) as loop:
        index = builder.zext(builder.load(builder.gep(live.data, [loop.index])), depth.type)
        weight = builder.load(units(weights, index), align=4)
        for row, running in enumerate(sums):
            offset = builder.add(builder.mul(depth.type(row), depth), index)
            value = splat(builder, builder.load(builder.gep(inputs.data, [offset])), lanes)
            builder.store(
                builder.call(multiply_add, [value, weight, builder.load(running)]), running
            )
    zero = vector([0.0] * lanes)
    for row, running in enumerate(sums):
        value = builder.load(running)
        active = builder.select(builder.fcmp_ordered(">", value, zero), value, zero)
        builder.store(active, units(outputs, depth.type(row)), align=4)


@intrinsic
def _relu_tile(
    _: Any, inputs: Any, weights: Any, bias: Any, outputs: Any, live: Any, count: Any, column: Any
) -> tuple[Any, Callable]:
    """Compute relu(inputs @ weights + bias) for COLUMNS units, summed in registers.

    Only the inputs in `live[:count]` are read.
    """
    arrays = inputs, weights, bias, outputs, live
    return types.void(*arrays, types.int64, types.int64), _generate_tile


@inline
def _run_layer(inputs: Floats, weights: Floats, bias: Floats, outputs: Floats, live: Ints) -> None:
    # Most of a trained network's units are 0 for any one token, and add nothing to the next.
    for index in range(len(weights)):
        is_live = False
        for row in range(ROWS):
            is_live |= inputs[row, index] != 0
        live[index] = is_live
    count = 0
    for index in range(len(weights)):
        found = live[index]
        live[unsigned(count)] = index
        count += found
    for column in range(0, len(bias), COLUMNS):
        _relu_tile(inputs, weights, bias, outputs, live, count, column)


@inline
def run_tile(network: Network) -> None:
    """Run the network from `inputs` to `second_out`."""
    hidden = network.first_out
    _run_layer(network.inputs, network.first, network.first_bias, hidden, network.live)
    _run_layer(hidden, network.second, network.second_bias, network.second_out, network.live)


@inline
def tile_score(network: Network, row: int) -> float:
    """Return the score of one token of the tile that was just run."""
    sums = flat(0.0)
    chunks = len(network.last) // POINTS
    for chunk in range(chunks):
        sums = sums + load(network.second_out, row * chunks + chunk) * load(network.last, chunk)
    return total(sums) + network.last_bias


@hot
def score_rows(network: Network, tokens: Floats, rows: Ints, scores: Floats) -> None:
    """Write the score of each token in `rows` to the same index of `scores`."""
    inputs = network.inputs
    scales = network.scales
    for start in range(0, len(rows), ROWS):
        count = min(ROWS, len(rows) - start)
        for row in range(count):
            token = tokens[unsigned(rows[start + row])]
            for feature in range(len(scales)):
                inputs[row, feature] = token[feature] / (abs(token[feature]) + scales[feature])
        run_tile(network)
        for row in range(count):
            scores[unsigned(rows[start + row])] = tile_score(network, row)


@hot
def total_score(network: Network, tokens: Floats, count: int) -> float:
    """Return the sum of the network's scores over the first `count` tokens."""
    width = len(network.last)
    pooled = network.pooled
    for unit in range(width):
        pooled[unit] = 0
    for start in range(0, count, ROWS):
        rows = min(ROWS, count - start)
        for row in range(rows):
            for feature in range(len(network.scales)):
                value = tokens[unsigned(start + row), feature]
                network.inputs[row, feature] = value / (abs(value) + network.scales[feature])
        run_tile(network)
        for row in range(rows):
            for unit in range(width):
                pooled[unit] += network.second_out[row, unit]
    score = count * network.last_bias
    for unit in range(width):
        score += pooled[unit] * network.last[unit]
    return score
