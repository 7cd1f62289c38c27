"""A network that gives a number to each legal action, from what one seat knows."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import Settings
from pubteam_rl.models.custom import CustomNetwork, NetworkFactory, network_factory, seeded
from pubteam_rl.models.dense_layers import (
    LEAK,
    fits_quick_perceptron,
    quick_linear,
    quick_perceptron,
)
from pubteam_rl.models.sparse_layers import embed, score, score_described
from pubteam_rl.simulators.sparse import Sparse

_ACTION_ROWS = 1024
_SIGNAL_ROOM = 32  # more signals than this, over both sides, share their own rows
_SIGNAL_GAIN = 8.0  # a signal's rows meet few of the decisions, so they take larger steps
_TRAITS, _TRAIT_GAIN = 64, 0.125  # the width of the layer over an action's features, and its weight
_ROWS_AT_ONCE = 2048  # more would fall out of the processor's cache


@dataclass(frozen=True)
class Shape:
    """All that is needed to make a network again.

    Attributes:
        inputs: it reads the features in this many first columns, and is blind to any others.
        body: the settings of `algo.network`. With a `_target_`, the user's module takes the place
            of the hidden layers, and has the last one's width as its outputs.
        action_features: the columns that describe an action, or 0 if the game has none.
        signal_rows: whether each signal has rows of its own.
        quick: whether oneDNN may do its products. That rounds otherwise than older runs did.
    """

    inputs: int
    actions: int
    hidden: list[int]
    body: Settings | None
    action_features: int = 0
    signal_rows: bool = True
    quick: bool = False


class SeatNetwork(nn.Module):
    """A body turns the features into a vector, whose product with an action's vector is its score.

    Only the legal actions are scored. An action's vector is the sum of two rows, picked by the
    remainder and the quotient of its number, so 26,000 actions need only 1,050 rows.

    A third row is the signal's own, and a decision's last feature must name that signal. With
    shared weights alone, all signals would move as one and never come to mean different things.

    Where the game describes its actions, a hidden layer over their features adds to the scores.
    The decision's vector gives that layer's biases, and the weights of its outputs.
    """

    def __init__(self, shape: Shape, seed: int) -> None:
        super().__init__()
        self.shape, width = shape, shape.hidden[-1]
        with seeded(seed):
            factory = network_factory(shape.body)
            self.body = _UsersBody(factory, shape, seed) if factory else _Perceptron(shape)
            rows = min(shape.actions, _ACTION_ROWS)
            self.remainders = nn.Parameter(torch.randn(rows, width) * 0.1 / width**0.5)
            self.quotients = nn.Parameter(torch.zeros(-(-shape.actions // rows), width))
            rows = min(_SIGNAL_ROOM * shape.actions, _ACTION_ROWS) if shape.signal_rows else 1
            self.by_signal = nn.Parameter(torch.zeros(rows, width))
            if shape.action_features:
                self.traits = nn.Parameter(torch.randn(shape.action_features, _TRAITS) * 0.2)
                self.biases, self.gains = nn.Linear(width, _TRAITS), nn.Linear(width, _TRAITS)
                for weight in self.gains.parameters():
                    nn.init.zeros_(weight)

    def forward(self, features: Sparse, legal: Sparse) -> Tensor:
        """Return the legal actions' scores [E]."""
        features = features.before(self.shape.inputs)
        vectors = self.body(features)

        def scored(rows: Array, table: Tensor) -> Tensor:
            return score(Sparse(legal.first, rows, legal.value), vectors, table)

        terms = []
        if self.shape.signal_rows:
            terms.append(scored(self._signal_rows(features, legal), self.by_signal) * _SIGNAL_GAIN)
        if len(self.quotients) == 1:
            terms.append(scored(legal.column, self.remainders + self.quotients))
        else:
            terms.append(scored(legal.column % _ACTION_ROWS, self.remainders))
            terms.append(scored(legal.column // _ACTION_ROWS, self.quotients))
        if self.shape.action_features:
            biases, gains = quick_linear(self.biases, vectors), quick_linear(self.gains, vectors)
            terms.append(score_described(legal, biases, gains, self.traits) * _TRAIT_GAIN)
        return sum(terms[1:], terms[0])

    @torch.no_grad()
    def scale_scores(self, factor: float) -> None:
        """Multiply every score, and keep what the body has learned."""
        gains = self.gains.parameters() if self.shape.action_features else ()
        for table in (self.remainders, self.quotients, self.by_signal, *gains):
            table.mul_(factor)

    def level(self) -> None:
        """Give all actions the same score."""
        self.scale_scores(0.0)

    def _signal_rows(self, features: Sparse, legal: Sparse) -> Array:
        """Return each legal action's row [E] of `by_signal`."""
        size, signal = len(self.by_signal), features.column[features.first[1:] - 1]
        return ((signal % size * (self.shape.actions % size))[legal.row] + legal.column) % size

    def read(self, features: Sparse, legal: Sparse) -> Array:
        """Return the scores [E] outside training."""
        plain = self.remainders.is_cpu and not self.shape.action_features
        if len(legal) == 1 and isinstance(self.body, _Perceptron) and plain:
            return self._read_one(self.body, features.before(self.shape.inputs), legal)
        if self.training:
            self.eval()
        with torch.no_grad():
            spans = [(low, low + _ROWS_AT_ONCE) for low in range(0, len(legal), _ROWS_AT_ONCE)]
            parts = [self(features.span(*span), legal.span(*span)).cpu().numpy() for span in spans]
        return np.concatenate([*parts, np.zeros(0, np.float32)])

    def _read_one(self, body: "_Perceptron", features: Sparse, legal: Sparse) -> Array:
        """Do as `forward` in numpy. PyTorch's calls would be most of a bot's time."""
        linear = [part for layer in body.layers for part in (layer.weight, layer.bias)]
        weights: list[Any] = [self.remainders, self.quotients, self.by_signal, body.first, *linear]
        remainders, quotients, by_signal, first, *layers = (
            weight.detach().numpy() for weight in weights
        )
        vector = np.maximum(features.value @ first[features.column], 0)
        for weight, bias in zip(layers[::2], layers[1::2], strict=True):
            vector = weight @ vector + bias
            vector = np.maximum(vector, LEAK * vector)
        (high, low), own = np.divmod(legal.column, _ACTION_ROWS), self._signal_rows(features, legal)
        return (remainders[low] + quotients[high] + by_signal[own] * _SIGNAL_GAIN) @ vector


class _Perceptron(nn.Module):
    quick = False  # as in an older pickle

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        # A seat's features hold a few dozen ones, however many columns they have.
        self.first = nn.Parameter(torch.randn(shape.inputs, shape.hidden[0]) * 0.1)
        self.quick = shape.quick
        self.layers = nn.ModuleList(nn.Linear(*widths) for widths in pairwise(shape.hidden))
        for layer in self.layers:
            nn.init.kaiming_normal_(layer.get_parameter("weight"))

    def forward(self, features: Sparse) -> Tensor:
        if self.quick and fits_quick_perceptron(features, self.first):
            return quick_perceptron(features, self.first, list(self.layers))
        vectors = embed(features, self.first).relu_()
        for layer in self.layers:  # with a leak, a weak gradient's noise cannot kill them all
            vectors = nn.functional.leaky_relu_(layer(vectors), LEAK)
        return vectors


class _UsersBody(nn.Module):
    def __init__(self, factory: NetworkFactory, shape: Shape, seed: int) -> None:
        super().__init__()
        self._inputs = shape.inputs
        self.custom = CustomNetwork(factory, shape.inputs, shape.hidden[-1], seed)

    def forward(self, features: Sparse) -> Tensor:
        dense = features.dense(self._inputs)
        return self.custom(torch.as_tensor(dense, device=next(self.parameters()).device)).float()
