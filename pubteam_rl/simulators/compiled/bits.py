"""Sets as the bits of an integer, and rows of integers with named fields."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.sparse import Sparse

Record = Any  # one row inside compiled code, with its fields as attributes


@intrinsic
def count(_: Any, bits: Any) -> Any:
    """Return a set's size. For compiled code only."""
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest(_: Any, bits: Any) -> Any:
    """Return a set's smallest member, or 64. For compiled code only."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), build


@intrinsic
def _zeros_above(_: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.ctlz(args[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), build


@register_jitable
def highest(bits: int) -> int:
    """Return a set's largest member, or -1. For compiled code only."""
    return 63 - _zeros_above(bits)


class Row:
    """Names the integers of a row. Each keyword gives a field's length."""

    def __init__(self, **lengths: int) -> None:
        self.width = sum(lengths.values())
        self._dtype = np.dtype([(k, np.int64, (n,) * (n > 1)) for k, n in lengths.items()])

    def new(self, rows: int) -> Array:
        """Return rows of zeros [B, W]."""
        return np.zeros((rows, self.width), np.int64)

    def __call__(self, rows: Array) -> Array:
        """View rows [B, W] as records [B], which share their memory."""
        return rows.view(self._dtype)[:, 0]


class Features(Row):
    """Named groups of binary features. An encoder writes each group as one set of bits.

    Each keyword gives a group's number of columns, at most 63, or a pair: how many such groups,
    and their number of columns.

    Attributes:
        size: the number of columns in all.
        columns: each name's columns.
    """

    def __init__(self, **groups: int | tuple[int, int]) -> None:
        shapes = {name: (1, g) if isinstance(g, int) else g for name, g in groups.items()}
        super().__init__(**{name: n for name, (n, _) in shapes.items()})
        self.size, self.columns, offsets = 0, {}, list[int]()
        for name, (n, width) in shapes.items():
            self.columns[name] = range(self.size, self.size + n * width)
            offsets += self.columns[name][::width]
            self.size += n * width
        self._offsets = np.array(offsets)

    def encode(self, encoder: Callable[..., None], rows: int, *inputs: Array) -> Sparse:
        """Let `encoder(*inputs, records)` fill some rows. Return a one in each bit's column."""
        bits = self.new(rows)
        encoder(*inputs, self(bits))
        return Sparse(*_unpack(bits, self._offsets))


@njit(cache=True, nogil=True)
def _unpack(rows: Array, offsets: Array) -> tuple[Array, Array, Array]:
    first = np.empty(len(rows) + 1, np.int32)
    first[0] = total = 0
    for n in range(len(rows)):
        for k in range(len(offsets)):
            total += count(rows[n, k])
        first[n + 1] = total
    # One spare entry lets each group write its first bit untested, which saves a branch.
    column, value = np.empty(total + 1, np.int32), np.empty(total, np.float32)
    at = 0
    for n in range(len(rows)):
        for k in range(len(offsets)):
            bits = rows[n, k]
            column[at] = offsets[k] + lowest(bits)
            at += bits != 0
            bits &= bits - 1
            while bits:
                column[at] = offsets[k] + lowest(bits)
                at += 1
                bits &= bits - 1
    for entry in range(total):
        value[entry] = 1
    return first, column[:total], value
