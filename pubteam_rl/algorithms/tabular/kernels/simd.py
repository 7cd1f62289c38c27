"""What numba does not offer: a SIMD vector of `WIDTH` float32 numbers, and a hint to the cache.

LLVM vectorises a loop over one row of a table only behind checks that cost more than a short row
does. Its vector type needs none, stays in registers, and is split to suit any processor.

Vectors take `+ - * /`, `min` and `max`, with each other and with float32 numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from pubteam_rl.core.jit import njit

WIDTH = 32
_LLVM_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FUSED = ("contract",)
Vector = Any  # in annotations; the type exists only in compiled code


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Vector{WIDTH}")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_VECTOR)


register_model(_VectorType)(_Model)
_VECTOR = _VectorType()


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), places)
    return builder.shuffle_vector(vector, vector, mask)


def _widened(builder: Any, value: Any) -> Any:
    if value.type == _LLVM_VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), value, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * WIDTH)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, table, values[1:3])
    return builder.bitcast(first, _LLVM_VECTOR.as_pointer())


def _is_table(kind: Any) -> bool:
    return (kind.dtype, kind.ndim, kind.layout) == (types.float32, 2, "C")


def _load(_: Any, table: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_VECTOR(table, types.intp, types.intp), emit) if _is_table(table) else None


def _store(_: Any, table: Any, row: Any, column: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=4)

    return (types.void(table, types.intp, types.intp, _VECTOR), emit) if _is_table(table) else None


def _filled(_: Any, number: Any) -> Any:
    return _VECTOR(types.float32), lambda _, builder, __, values: _widened(builder, values[0])


def _across(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        for power in reversed(range(WIDTH.bit_length() - 1)):
            partners = [k ^ (1 << power) for k in range(WIDTH)]
            total = builder.fadd(total, _shuffled(builder, total, partners))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(_VECTOR), emit


def _if_above(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, then, otherwise = (_widened(builder, value) for value in values)
        return builder.select(builder.fcmp_ordered(">", first, second), then, otherwise)

    return _VECTOR(*map(_operand, (first, second, then, otherwise))), emit


def _operand(kind: Any) -> Any:
    return _VECTOR if kind == _VECTOR else types.float32


# load(table, row, column) and store(table, row, column, vector) trust their indices.
load, store = intrinsic(_load), intrinsic(_store)
filled = intrinsic(_filled)  # every element set to one number
across = intrinsic(_across)  # the sum of the elements
if_above = intrinsic(_if_above)  # `then if first > second else otherwise`, element by element


@njit(cache=True, inline="always")
def add_to(table: Any, row: int, column: int, vector: Vector) -> None:
    """Add a vector to a part of a row."""
    store(table, row, column, load(table, row, column) + vector)


def _define(function: Any, meaning: Callable[[Any, Any], Any]) -> None:
    overload(function)(lambda a, b: meaning if _VECTOR in (a, b) else None)


def _arithmetic(instruction: str) -> Callable[[Any, Any], Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (_widened(builder, value) for value in values)
        return getattr(builder, instruction)(*operands, flags=_FUSED)

    operate = intrinsic(lambda _, a, b: (_VECTOR(_operand(a), _operand(b)), emit))
    return lambda a, b: operate(a, b)


_define(operator.add, _arithmetic("fadd"))
_define(operator.sub, _arithmetic("fsub"))
_define(operator.mul, _arithmetic("fmul"))
_define(operator.truediv, _arithmetic("fdiv"))
_define(max, lambda a, b: if_above(a, b, a, b))
_define(min, lambda a, b: if_above(b, a, a, b))


@intrinsic
def prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start to load `array[index]`, in compiled code. An index past the end does no harm."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, number(0), number(3), number(1)])  # read, keep, as data

    return types.void(array, index), generate
