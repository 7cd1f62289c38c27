"""The layers that meet sparse rows, with autograd. Each costs only the rows' entries."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.models.vector_kernels import LANES, gather, scatter
from pubteam_rl.simulators.sparse import Sparse

_NO_FLOOR = -1e38


def embed(rows: Sparse, table: Tensor) -> Tensor:
    """Multiply B sparse rows by a table [I, H]: [B, H]."""
    if table.is_cpu:
        return _Embed.apply(table, rows)  # type: ignore[no-untyped-call]
    return embed_anywhere(rows, table)


def score(rows: Sparse, vectors: Tensor, table: Tensor) -> Tensor:
    """Return each entry's product [E] of its row's vector [B, H] and its column's [A, H]."""
    if table.is_cpu:
        return _Score.apply(vectors.contiguous(), table, rows)  # type: ignore[no-untyped-call]
    return score_anywhere(rows, vectors, table)


def score_described(legal: Sparse, biases: Tensor, gains: Tensor, table: Tensor) -> Tensor:
    """Score each entry [E] by a hidden layer, with weights [F, H] on its features.

    Its row gives the layer's biases [B, H], and the weights [B, H] of its outputs.
    """
    if table.is_cpu and table.shape[1] % LANES == 0:
        return _Described.apply(biases, gains, table, legal)  # type: ignore[no-untyped-call]
    return described_anywhere(legal, biases, gains, table)


def described_anywhere(legal: Sparse, biases: Tensor, gains: Tensor, table: Tensor) -> Tensor:
    """Do as `score_described` on any device."""
    row = torch.as_tensor(legal.row, device=table.device)
    hidden = (embed_anywhere(legal.entry_features(), table) + biases[row]).relu()
    return (hidden * gains[row]).sum(dim=1)


def embed_anywhere(rows: Sparse, table: Tensor) -> Tensor:
    """Do as `embed` on any device. On a CPU, its backward pass is several times slower."""
    first, column, value = (
        torch.as_tensor(part, device=table.device) for part in (rows.first, rows.column, rows.value)
    )
    return torch.nn.functional.embedding_bag(
        column, table, first, mode="sum", per_sample_weights=value, include_last_offset=True
    )


def score_anywhere(rows: Sparse, vectors: Tensor, table: Tensor) -> Tensor:
    """Do as `score` on any device."""
    row, column = (torch.as_tensor(part, device=table.device) for part in (rows.row, rows.column))
    return (vectors[row] * table[column]).sum(dim=1)


class _Embed(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, table: Tensor, rows: Sparse) -> Tensor:
        ctx.rows, ctx.size = rows, len(table)
        return _gathered(rows, table)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return _scattered(ctx.rows, gradient.contiguous(), ctx.size), None


class _Score(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, vectors: Tensor, table: Tensor, rows: Sparse) -> Tensor:
        ctx.rows = rows
        ctx.save_for_backward(vectors, table)
        return torch.from_numpy(_dots(rows.first, rows.column, _array(vectors), _array(table)))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        (vectors, table), rows = ctx.saved_tensors, ctx.rows.holding(_array(gradient.contiguous()))
        return _gathered(rows, table), _scattered(rows, vectors, len(table)), None


class _Described(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, biases: Tensor, gains: Tensor, table: Tensor, legal: Sparse) -> Tensor:
        ctx.first, ctx.features, ctx.size = legal.first, legal.entry_features(), len(table)
        rows, ctx.gains = ctx.features, _array(gains)
        ctx.hidden = _array(table.new_empty(len(rows), table.shape[1]))
        gather(rows.first, rows.column, rows.value, _array(table), ctx.hidden, _NO_FLOOR)
        return torch.from_numpy(_activate(ctx.first, _array(biases), ctx.gains, ctx.hidden))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        parts = _activate_back(ctx.first, ctx.gains, ctx.hidden, _array(gradient.contiguous()))
        rows, table = ctx.features, gradient.new_zeros(ctx.size, ctx.hidden.shape[1])
        scatter(rows.first, rows.column, rows.value, parts[2], _array(table))
        return torch.from_numpy(parts[0]), torch.from_numpy(parts[1]), table, None


def _array(tensor: Tensor) -> Array:
    return tensor.detach().numpy()


def _gathered(rows: Sparse, table: Tensor) -> Tensor:
    result = table.new_empty(len(rows), table.shape[1])
    _gather(rows.first, rows.column, rows.value, _array(table), _array(result))
    return result


def _scattered(rows: Sparse, vectors: Tensor, size: int) -> Tensor:
    result = vectors.new_zeros(size, vectors.shape[1])
    _scatter(rows.first, rows.column, rows.value, _array(vectors), _array(result))
    return result


@njit(cache=True, nogil=True, fastmath=True)
def _gather(first: Array, column: Array, value: Array, table: Array, result: Array) -> None:
    for n in range(len(result)):
        entry, end = first[n], first[n + 1]
        for k in range(table.shape[1]):
            result[n, k] = 0
        while entry + 4 <= end:  # four at a time, as the stores are what takes the time
            a, b, c, d = column[entry], column[entry + 1], column[entry + 2], column[entry + 3]
            p, q, r, s = value[entry], value[entry + 1], value[entry + 2], value[entry + 3]
            for k in range(table.shape[1]):
                result[n, k] += (
                    p * table[a, k] + q * table[b, k] + r * table[c, k] + s * table[d, k]
                )
            entry += 4
        for rest in range(entry, end):
            a, p = column[rest], value[rest]
            for k in range(table.shape[1]):
                result[n, k] += p * table[a, k]


@njit(cache=True, nogil=True, fastmath=True)
def _scatter(first: Array, column: Array, value: Array, vectors: Array, result: Array) -> None:
    for n in range(len(vectors)):
        for entry in range(first[n], first[n + 1]):
            at, weight = column[entry], value[entry]
            for k in range(vectors.shape[1]):
                result[at, k] += weight * vectors[n, k]


@njit(cache=True, nogil=True, fastmath=True)
def _dots(first: Array, column: Array, vectors: Array, table: Array) -> Array:
    result = np.empty(len(column), np.float32)
    for n in range(len(vectors)):
        for entry in range(first[n], first[n + 1]):
            at, total = column[entry], np.float32(0)
            for k in range(vectors.shape[1]):
                total += vectors[n, k] * table[at, k]
            result[entry] = total
    return result


@njit(cache=True, nogil=True, fastmath=True)
def _activate(first: Array, biases: Array, gains: Array, hidden: Array) -> Array:
    """Turn a layer's inputs [E, H] into its outputs, in place, and return their weighted sums."""
    result = np.empty(len(hidden), np.float32)
    for n in range(len(biases)):
        for entry in range(first[n], first[n + 1]):
            total = np.float32(0)
            for k in range(hidden.shape[1]):
                output = max(hidden[entry, k] + biases[n, k], np.float32(0))
                hidden[entry, k] = output
                total += output * gains[n, k]
            result[entry] = total
    return result


@njit(cache=True, nogil=True, fastmath=True)
def _activate_back(
    first: Array, gains: Array, hidden: Array, gradient: Array
) -> tuple[Array, Array, Array]:
    """Return the gradients of the biases [B, H], the gains [B, H] and the inputs [E, H]."""
    of_biases, of_gains = np.zeros_like(gains), np.zeros_like(gains)
    of_inputs = np.empty_like(hidden)
    for n in range(len(gains)):
        for entry in range(first[n], first[n + 1]):
            slope = gradient[entry]
            for k in range(hidden.shape[1]):
                passed = slope * gains[n, k] * np.float32(hidden[entry, k] > 0)
                of_inputs[entry, k] = passed
                of_biases[n, k] += passed
                of_gains[n, k] += slope * hidden[entry, k]
    return of_biases, of_gains, of_inputs
