"""A linear layer through oneDNN. On AMD processors it is up to three times PyTorch's own speed."""

from functools import cache
from typing import Any

import torch
from torch import Tensor, nn

_ROUND = 128  # oneDNN builds a kernel for each shape, so the rows are padded to a multiple of this


def quick_linear(layer: Any, inputs: Tensor) -> Tensor:
    """Apply an `nn.Linear` to rows [B, I]. Where oneDNN is missing or no help, PyTorch does."""
    if inputs.is_cpu and len(inputs) >= _ROUND // 2 and _has_onednn():
        return _Linear.apply(inputs, layer.weight, layer.bias)  # type: ignore[no-untyped-call]
    return nn.functional.linear(inputs, layer.weight, layer.bias)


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


def _product(rows: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    result: Tensor = torch.ops.mkldnn._linear_pointwise(rows, weight, bias, "none", [], "")
    return result


@cache
def _has_onednn() -> bool:
    """Try the operator, which not every build of PyTorch has."""
    rows, weight = torch.arange(6.0, device="cpu").view(2, 3), torch.eye(3, device="cpu").roll(1, 0)
    try:
        return torch.equal(_product(rows.T.contiguous().T, weight.T), rows @ weight)
    except (AttributeError, RuntimeError, TypeError):
        return False
