"""Dense layers through oneDNN, which on AMD processors is up to three times as quick as MKL."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn

from pubteam_rl.models import vector_kernels as kernels
from pubteam_rl.simulators.sparse import Sparse

LEAK = 0.1
_ROUND = 128  # oneDNN builds a kernel for each shape, so the rows are padded to a multiple of this


def quick_linear(layer: Any, inputs: Tensor) -> Tensor:
    """Apply an `nn.Linear` to rows [B, I]. Where oneDNN is missing or no help, PyTorch does."""
    if inputs.is_cpu and len(inputs) >= _ROUND // 2 and _has_onednn():
        return _Linear.apply(inputs, layer.weight, layer.bias)  # type: ignore[no-untyped-call]
    return nn.functional.linear(inputs, layer.weight, layer.bias)


def fits_quick_perceptron(rows: Sparse, first: Tensor) -> bool:
    """Say whether `quick_perceptron` can take these, and gains by it."""
    whole = first.shape[1] % kernels.LANES == 0
    return whole and first.is_cpu and len(rows) >= _ROUND // 8 and _has_onednn()


def quick_perceptron(rows: Sparse, first: Tensor, layers: Sequence[Any]) -> Tensor:
    """Apply a table [I, H] and a ReLU, then each `nn.Linear` and a leaky one, as one operation."""
    weights = [part for layer in layers for part in (layer.weight, layer.bias)]
    if torch.is_grad_enabled():
        return _Perceptron.apply(rows, first, *weights)  # type: ignore[no-untyped-call]
    return _outputs(rows, first, weights)[-1][: len(rows)]


def _outputs(rows: Sparse, first: Tensor, weights: Sequence[Tensor]) -> list[Tensor]:
    """Return each layer's outputs, with padding."""
    outputs = [_with_room(first, len(rows), first.shape[1])]
    table = first.detach().numpy()
    kernels.gather(rows.first, rows.column, rows.value, table, outputs[0].numpy(), 0.0)
    for weight, bias in zip(weights[::2], weights[1::2], strict=True):
        outputs.append(_product(outputs[-1], weight, bias, leaky=True))
    return outputs


class _Perceptron(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, rows: Sparse, first: Tensor, *weights: Tensor) -> Tensor:
        ctx.rows, ctx.outputs = rows, _outputs(rows, first, weights)
        ctx.save_for_backward(first, *weights[::2])
        return ctx.outputs[-1][: len(rows)].detach()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        rows, outputs, (first, *weights), found = ctx.rows, ctx.outputs, ctx.saved_tensors, []
        for depth in range(len(weights), -1, -1):
            passed = _with_room(first, len(rows), gradient.shape[1])
            own = gradient[: len(rows)].contiguous().numpy(), outputs[depth].numpy()
            of_bias = kernels.through_relu(*own, LEAK * bool(depth), passed.numpy())
            if depth:
                found += [torch.from_numpy(of_bias), _product(passed.T, outputs[depth - 1].T)]
                gradient = _product(passed, weights[depth - 1].T.contiguous())
        of_first = torch.zeros_like(first)
        kernels.scatter(rows.first, rows.column, rows.value, passed.numpy(), of_first.numpy())
        return None, of_first, *found[::-1]


def _with_room(like: Tensor, rows: int, columns: int) -> Tensor:
    """Return a matrix whose rows are yet to be written, and then zeros as padding."""
    matrix = like.new_empty(rows + -rows % _ROUND, columns)
    matrix.numpy()[rows:] = 0
    return matrix


class _Linear(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, inputs: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        ctx.save_for_backward(padded := _padded(inputs), weight)
        # Detached, as autograd forbids changes in place to a view that a function returns.
        return _product(padded, weight, bias)[: len(inputs)].detach()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        (inputs, weight), padded = ctx.saved_tensors, _padded(gradient)
        of_inputs = _product(padded, weight.T.contiguous())[: len(gradient)]
        return of_inputs, _product(padded.T, inputs.T), gradient.sum(dim=0)


def _padded(rows: Tensor) -> Tensor:
    spare = -len(rows) % _ROUND
    return torch.cat([rows, rows.new_zeros(spare, rows.shape[1])]) if spare else rows.contiguous()


def _product(
    rows: Tensor, weight: Tensor, bias: Tensor | None = None, leaky: bool = False
) -> Tensor:
    after = ("leaky_relu", [LEAK]) if leaky else ("none", [])
    result: Tensor = torch.ops.mkldnn._linear_pointwise(rows, weight, bias, *after, "")
    return result


@cache
def _has_onednn() -> bool:
    """Try the operator, which not every build of PyTorch has."""
    rows, weight = torch.arange(6.0, device="cpu").view(2, 3), torch.eye(3, device="cpu").roll(1, 0)
    try:
        return torch.equal(_product(rows.T.contiguous().T, weight.T, None, True), rows @ weight)
    except (AttributeError, RuntimeError, TypeError):
        return False
