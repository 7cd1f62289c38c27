"""A numba type for `WIDTH` float32 numbers that are worked on at once.

LLVM vectorises a loop over one row of a table only behind checks that cost more than a short row
does. Its vector type needs none, stays in registers, and is split to suit any processor.

Lanes take `+ - * /`, `min` and `max`, with each other and with float32 numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from pubteam_rl.compiled import njit

WIDTH = 32
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FUSED = ("contract",)
Lanes = Any  # in annotations; the type exists only in compiled code


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


register_model(_LanesType)(_Model)
_LANES = _LanesType()


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), places)
    return builder.shuffle_vector(vector, vector, mask)


def _widened(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * WIDTH)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, table, values[1:3])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _is_table(kind: Any) -> bool:
    return (kind.dtype, kind.ndim, kind.layout) == (types.float32, 2, "C")


def _load(_: Any, table: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LANES(table, types.intp, types.intp), emit) if _is_table(table) else None


def _store(_: Any, table: Any, row: Any, column: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=4)

    return (types.void(table, types.intp, types.intp, _LANES), emit) if _is_table(table) else None


def _filled(_: Any, number: Any) -> Any:
    return _LANES(types.float32), lambda _, builder, __, values: _widened(builder, values[0])


def _across(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        for power in reversed(range(WIDTH.bit_length() - 1)):
            partners = [k ^ (1 << power) for k in range(WIDTH)]
            total = builder.fadd(total, _shuffled(builder, total, partners))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(_LANES), emit


def _if_above(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, then, otherwise = (_widened(builder, value) for value in values)
        return builder.select(builder.fcmp_ordered(">", first, second), then, otherwise)

    return _LANES(*map(_operand, (first, second, then, otherwise))), emit


def _operand(kind: Any) -> Any:
    return _LANES if kind == _LANES else types.float32


# load(table, row, column) and store(table, row, column, lanes) trust their indices.
load, store = intrinsic(_load), intrinsic(_store)
filled = intrinsic(_filled)  # every lane set to one number
across = intrinsic(_across)  # the sum of the lanes
if_above = intrinsic(_if_above)  # `then if first > second else otherwise`, lane by lane


@njit(cache=True, inline="always")
def add_to(table: Any, row: int, column: int, lanes: Lanes) -> None:
    """Add lanes to a part of a row."""
    store(table, row, column, load(table, row, column) + lanes)


def _define(function: Any, meaning: Callable[[Any, Any], Any]) -> None:
    overload(function)(lambda a, b: meaning if _LANES in (a, b) else None)


def _arithmetic(instruction: str) -> Callable[[Any, Any], Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (_widened(builder, value) for value in values)
        return getattr(builder, instruction)(*operands, flags=_FUSED)

    operate = intrinsic(lambda _, a, b: (_LANES(_operand(a), _operand(b)), emit))
    return lambda a, b: operate(a, b)


_define(operator.add, _arithmetic("fadd"))
_define(operator.sub, _arithmetic("fsub"))
_define(operator.mul, _arithmetic("fmul"))
_define(operator.truediv, _arithmetic("fdiv"))
_define(max, lambda a, b: if_above(a, b, a, b))
_define(min, lambda a, b: if_above(b, a, a, b))
