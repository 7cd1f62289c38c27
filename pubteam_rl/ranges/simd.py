"""A numba type for a SIMD vector of float32 numbers, with one element for each signal.

Its width is a power of two and part of the type, so code is compiled once for each width that is
used. LLVM splits a vector to suit any processor. Vectors take `+ - * /`, `min` and `max`, with each
other and with numbers, and can be the elements of an array.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit

Vector = Any  # in annotations; the type exists only in compiled code
# Kernels allocate nothing, so they need no reference counts, which cost more than a short sweep.
KERNEL = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
INNER = KERNEL | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # for compiled callers only
INLINED = INNER | {"forceinline": True}  # passing arrays to a call costs as much as a short sweep
_CACHE_LINE = 64
_INDEX = ir.IntType(32)


def width_for(signals: int) -> int:
    """Return the width of the narrowest vector that holds some signals."""
    return 1 << (signals - 1).bit_length()


def aligned_zeros(*shape: int) -> Array:
    """Return float32 zeros in which no vector straddles two cache lines."""
    size = math.prod(shape)
    padded = np.zeros(size + _CACHE_LINE // 4, np.float32)
    return padded[-padded.ctypes.data % _CACHE_LINE // 4 :][:size].reshape(shape)


class VectorType(types.Type):  # type: ignore[misc]
    """If `fused`, LLVM may merge a product into a sum, which is quicker and rounds differently.

    It chooses anew wherever it builds a function in, so fresh and cached code can then disagree.
    """

    def __init__(self, width: int, fused: bool = False) -> None:
        self.width, self.fused = width, fused
        super().__init__(name=f"SignalVector{width}{'Fused' * fused}")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.width))


register_model(VectorType)(_Model)


def _shuffled(builder: Any, value: Any, places: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(places)), places)
    return builder.shuffle_vector(value, value, mask)


def _converted(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if kind == wanted:
        return value
    if isinstance(kind, VectorType):
        return builder.extract_element(value, _INDEX(0))
    number = context.cast(builder, value, kind, types.float32)
    empty = ir.Constant(context.get_value_type(wanted), None)
    return _shuffled(builder, builder.insert_element(empty, number, _INDEX(0)), [0] * wanted.width)


def on_vectors(operate: Callable[..., Any]) -> Callable[..., Any]:
    """Return code that makes a vector of each operand, and operates on them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands, wanted = zip(values, signature.args, strict=True), signature.return_type
        return operate(builder, *(_converted(context, builder, *each, wanted) for each in operands))

    return emit


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, VectorType)), None)


def _select(builder: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), then, otherwise)


@intrinsic
def vector(_: Any, numbers: Any) -> Any:
    """Return a tuple of float32 numbers as a vector. A tuple's length is part of its type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(signature.return_type), None)
        for place, number in enumerate(cgutils.unpack_tuple(builder, values[0])):
            result = builder.insert_element(result, number, _INDEX(place))
        return result

    return VectorType(numbers.count)(numbers), emit


@intrinsic
def vectors(_: Any, array: Any, like: Any) -> Any:
    """View a contiguous float32 array [..., n x width] as vectors [..., n]."""
    if (array.dtype, array.layout) != (types.float32, "C"):
        return None
    kind = types.Array(like, array.ndim, "C", aligned=False)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        old = context.make_array(array)(context, builder, values[0])
        new = context.make_array(kind)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, part) for part in (old.shape, old.strides))
        shape[-1] = builder.udiv(shape[-1], shape[-1].type(like.width))
        strides[-1] = strides[-1].type(4 * like.width)
        populate_array(
            new, builder.bitcast(old.data, new.data.type), shape, strides, strides[-1], None
        )
        return new._getvalue()

    return kind(array, like), emit


@intrinsic
def element(_: Any, array: Any, value: Any) -> Any:
    """Return a value as an array's element: a number fills a vector, a vector gives its first."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _converted(context, builder, values[1], signature.args[1], array.dtype)

    return array.dtype(array, value), emit


@intrinsic
def first_of(_: Any, value: Any) -> Any:
    """Return a vector's first element."""
    return types.float32(value), lambda _, builder, __, v: builder.extract_element(v[0], _INDEX(0))


@intrinsic
def across(_: Any, value: Any) -> Any:
    """Return a vector in which every element is the sum of a vector's."""

    def operate(builder: Any, total: Any) -> Any:
        for power in reversed(range(value.width.bit_length() - 1)):
            partners = [place ^ (1 << power) for place in range(value.width)]
            total = builder.fadd(total, _shuffled(builder, total, partners))
        return total

    return value(value), on_vectors(operate)


@intrinsic
def if_above(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    """Return `then if first > second else otherwise`, element by element."""
    operands = first, second, then, otherwise
    return _vector_among(*operands)(*operands), on_vectors(_select)


@intrinsic
def prefetch_line(_: Any, array: Any, index: Any, offset: Any) -> Any:
    """Start to load what lies some bytes after `array[index]`. Past the end it does no harm."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        first = builder.bitcast(builder.gep(data, [values[1]]), ir.IntType(8).as_pointer())
        address = builder.gep(first, [values[2]])
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # read, keep, as data

    return types.void(array, types.intp, types.intp), emit


@njit(**INLINED)
def prefetch(array: Array, start: int, size: int) -> None:
    """Start to load some of an array's elements into the cache. Any past its end do no harm."""
    step = array.strides[0]
    for line in range(size * step // _CACHE_LINE + 1):
        prefetch_line(array, 0, start * step + line * _CACHE_LINE)


@njit(**INNER)
def fill(array: Array, size: int, number: float) -> None:
    """Set an array's first vectors to a number."""
    for index in range(size):
        array[index] = element(array, number)


def _define(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _vector_among(a, b))
    for kinds in (VectorType,) * 2, (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *kinds)(emit)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = ("contract",) if signature.return_type.fused else ()
        operate = on_vectors(lambda _, a, b: getattr(builder, instruction)(a, b, flags=flags))
        return operate(context, builder, signature, values)

    return emit


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
_define(max, on_vectors(lambda builder, a, b: _select(builder, a, b, a, b)))
_define(min, on_vectors(lambda builder, a, b: _select(builder, b, a, a, b)))
