"""The network behind every head."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn

# Adam moves every weight at about one rate. A row of the embedding is a lone term of the first
# layer's sum and is seen seldom, so it gets a longer lever.
EMBEDDING_GAIN = 3.0


class Inputs(NamedTuple):
    """Features [B, F] of some steps, and the index [B] of the information set at each cursor."""

    features: Tensor
    infosets: Tensor

    def take(self, rows: Tensor) -> "Inputs":
        """Return some of the rows."""
        return Inputs(self.features.index_select(0, rows), self.infosets.index_select(0, rows))


class Network(nn.Module):
    """A ReLU perceptron whose first layer also adds an embedding of the information set.

    All weights are slices of one parameter, `flat`, so an optimiser step is one operation.
    The last layer starts at zero.
    """

    def __init__(
        self, features: int, infosets: int, hidden: Sequence[int], outputs: int, seed: int
    ) -> None:
        super().__init__()
        sizes = [features, *hidden, outputs]
        self._shapes: list[tuple[int, ...]] = [(infosets, hidden[0])]
        for inputs, width in pairwise(sizes):
            self._shapes += [(inputs, width), (width,)]
        self._sizes = [math.prod(shape) for shape in self._shapes]
        flat = torch.zeros(sum(self._sizes))
        generator = torch.Generator().manual_seed(seed)
        for weight in self._slices(flat)[1:-2:2]:
            weight.normal_(std=len(weight) ** -0.5, generator=generator)
        self.flat = nn.Parameter(flat)
        self._cache: dict[str, tuple[int, list[Tensor]]] = {}

    def forward(self, inputs: Inputs) -> Tensor:
        """Return the scores [B, A]."""
        tracked = torch.is_grad_enabled()
        weights = self._slices(self.flat) if tracked else self._cached("weights", self.flat)
        return _activations(weights, inputs)[-1]

    @torch.no_grad()
    def backpropagate(
        self, inputs: Inputs, slope: Callable[..., Tensor], given: Sequence[Tensor]
    ) -> Tensor:
        """Set `flat.grad` for a mean loss whose rows' gradients are `slope(scores, *given)`.

        Returns those [B, A]. On networks this small, autograd would double the time.
        """
        if self.flat.grad is None:
            self.flat.grad = torch.zeros_like(self.flat)
        weights, grads = self._cached("weights", self.flat), self._cached("grads", self.flat.grad)
        *layers, scores = _activations(weights, inputs)
        first = slope(scores, *given)
        delta = first / max(len(first), 1)
        for depth in reversed(range(len(layers))):
            torch.mm(layers[depth].T, delta, out=grads[2 * depth + 1])
            torch.sum(delta, dim=0, out=grads[2 * depth + 2])
            if depth:
                delta = torch.mm(delta, weights[2 * depth + 1].T).mul_(layers[depth].sign_())
        grads[0].zero_().index_add_(0, inputs.infosets, delta.mul_(EMBEDDING_GAIN))
        return first

    def _slices(self, flat: Tensor) -> list[Tensor]:
        parts = flat.split_with_sizes(self._sizes)
        return [part.view(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def _cached(self, name: str, flat: Tensor) -> list[Tensor]:
        """Return slices without gradients, made anew if the tensor has moved."""
        if name not in self._cache or self._cache[name][0] != flat.data_ptr():
            self._cache[name] = flat.data_ptr(), self._slices(flat.detach())
        return self._cache[name][1]


def _activations(weights: list[Tensor], inputs: Inputs) -> list[Tensor]:
    """Return each layer's input, then the scores."""
    embedded = weights[0].index_select(0, inputs.infosets)
    total = torch.addmm(embedded, inputs.features, weights[1], beta=EMBEDDING_GAIN).add_(weights[2])
    layers = [inputs.features]
    for weight, bias in zip(weights[3::2], weights[4::2], strict=True):
        layers.append(total.relu_())
        total = torch.addmm(bias, layers[-1], weight)
    return [*layers, total]
