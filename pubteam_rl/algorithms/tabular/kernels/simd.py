"""Read and write `WIDTH` numbers of a table's row as one SIMD vector. Indices are trusted.

LLVM vectorises a loop over one row of a table only behind checks that cost more than a short row
does. Its vector type needs none, and stays in registers.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pubteam_rl.core.jit import njit
from pubteam_rl.ranges.simd import Vector, VectorType, on_vectors

WIDTH = 32
_VECTOR = VectorType(WIDTH, fused=True)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, table, values[1:3])
    return builder.bitcast(first, context.get_value_type(_VECTOR).as_pointer())


def _is_table(kind: Any) -> bool:
    return (kind.dtype, kind.ndim, kind.layout) == (types.float32, 2, "C")


@intrinsic
def load(_: Any, table: Any, row: Any, column: Any) -> Any:
    """Return a part of a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_VECTOR(table, types.intp, types.intp), emit) if _is_table(table) else None


@intrinsic
def store(_: Any, table: Any, row: Any, column: Any, vector: Any) -> Any:
    """Replace a part of a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=4)

    return (types.void(table, types.intp, types.intp, _VECTOR), emit) if _is_table(table) else None


@intrinsic
def filled(_: Any, number: Any) -> Any:
    """Return a vector with every element set to one number."""
    return _VECTOR(types.float32), on_vectors(lambda _, vector: vector)


@njit(cache=True, inline="always")
def add_to(table: Any, row: int, column: int, vector: Vector) -> None:
    """Add a vector to a part of a row."""
    store(table, row, column, load(table, row, column) + vector)
