"""Products of sparse rows and a table, with 64 columns at a time held in vector registers."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit

LANES = 64  # LLVM splits such a vector into whatever registers the processor has
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FUSED = ("contract",)


def _entries_loop(gathers: bool) -> Any:
    """Make `f(column, value, start, stop, table, vectors, n, k)`, for columns `k:k + LANES`.

    It sets `vectors[n]` to the weighted sum of some entries' rows, or else adds it to those rows.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def pointer(array: int, *index: Any) -> Any:
            kind = signature.args[array]
            held = context.make_array(kind)(context, builder, args[array])
            found = cgutils.get_item_pointer(context, builder, kind, held, index)
            return builder.bitcast(found, _VECTOR.as_pointer()) if len(index) == 2 else found

        start, stop, n, k = args[2], args[3], args[6], args[7]
        own, total = pointer(5, n, k), cgutils.alloca_once(builder, _VECTOR)
        builder.store(_VECTOR(None) if gathers else builder.load(own, align=4), total)
        with cgutils.for_range(builder, stop, start) as loop:
            row = pointer(4, builder.sext(builder.load(pointer(0, loop.index)), n.type), k)
            weight = builder.load(pointer(1, loop.index))
            one = builder.insert_element(_VECTOR(None), weight, ir.IntType(32)(0))
            weights = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))
            source, target = (row, total) if gathers else (total, row)
            term = builder.fmul(weights, builder.load(source, align=4), flags=_FUSED)
            added = builder.fadd(builder.load(target, align=4), term, flags=_FUSED)
            builder.store(added, target, align=4)
        if gathers:
            builder.store(builder.load(total), own, align=4)

    @intrinsic
    def loop(_: Any, a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any, h: Any) -> Any:
        if e.layout != "C" or f.layout != "C" or {e.dtype, f.dtype, b.dtype} != {types.float32}:
            return None
        return types.void(a, b, types.intp, types.intp, e, f, types.intp, types.intp), build

    return loop


_sum_rows, _add_to_rows = _entries_loop(gathers=True), _entries_loop(gathers=False)


@njit(cache=True, nogil=True, fastmath=True)
def gather(
    first: Array, column: Array, value: Array, table: Array, result: Array, floor: float
) -> None:
    """Write each row's product with a table [I, H], but no less than `floor`. LANES divides H."""
    for n in range(len(first) - 1):
        for k in range(0, table.shape[1], LANES):
            _sum_rows(column, value, first[n], first[n + 1], table, result, n, k)
        for k in range(table.shape[1]):
            result[n, k] = max(result[n, k], np.float32(floor))


@njit(cache=True, nogil=True)
def scatter(first: Array, column: Array, value: Array, vectors: Array, result: Array) -> None:
    """Add each row's vector [B, H] to its columns' rows of `result` [I, H]. LANES divides H."""
    for n in range(len(first) - 1):
        for k in range(0, vectors.shape[1], LANES):
            _add_to_rows(column, value, first[n], first[n + 1], result, vectors, n, k)


@njit(cache=True, nogil=True, fastmath=True)
def through_relu(gradient: Array, outputs: Array, leak: float, result: Array) -> Array:
    """Pass a gradient [B, H] back through a leaky ReLU, into `result`. Return its sum [H]."""
    total = np.zeros(gradient.shape[1], np.float32)
    for n in range(len(gradient)):
        for k in range(gradient.shape[1]):
            passed = gradient[n, k] * (np.float32(1) if outputs[n, k] > 0 else np.float32(leak))
            result[n, k] = passed
            total[k] += passed
    return total
