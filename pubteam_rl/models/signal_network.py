"""The signal head's network: from a public history to the scores of every signal and state."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from pubteam_rl.beliefs.sequences import EMPTY
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.models.custom import CustomNetwork, NetworkFactory, seeded

_STATES_PER_ROW = 32  # a node with more takes several rows, so that the others need little padding
_SCORES_PER_CALL = 1 << 20


class SignalNetwork(nn.Module):
    """Scores the actions of some information sets under each of K signals.

    Its input is one of R *rows*: a public history, and nothing private. Its output has a place for
    each private state, and that state's owner reads that place alone. States are placed in the
    order of `Game.state_traits`, so that a place means the same strength of hand on every board.

    Attributes:
        nodes: [R] each row's public node.
        features: [R, F] the rows, as `forward` takes them.
        sequences: [R, S, A] the sequence of `side.sequences` that each output scores, or `EMPTY`.
        row_of, place_of: [I] where each of the given information sets is in `sequences`.
    """

    features: Tensor

    def __init__(
        self,
        side: Side,
        infosets: Array,
        signals: int,
        hidden: Sequence[int],
        seed: int,
        network: NetworkFactory | None = None,
    ) -> None:
        super().__init__()
        nodes, first = side.sequences.node[infosets], side.sequences.first
        part, self.place_of = np.divmod(_ranks(side, infosets), _STATES_PER_ROW)
        key = nodes * (part.max(initial=0) + 1) + part
        _, one, self.row_of = np.unique(key, return_index=True, return_inverse=True)
        self.nodes = nodes[one]

        counts = np.diff(first)[infosets, None]
        actions = np.arange(counts.max(initial=1))
        shape = len(one), self.place_of.max(initial=0) + 1, len(actions)
        self.sequences = np.full(shape, EMPTY, np.int64)
        self.sequences[self.row_of, self.place_of] = np.where(
            actions < counts, first[infosets, None] + actions, EMPTY
        )

        features = _features(side, self.nodes, part[one])
        self.register_buffer("features", torch.from_numpy(features), persistent=False)
        self._shape = *self.sequences.shape[1:], signals
        inputs, outputs = features.shape[1], int(np.prod(self._shape))
        self.layers = (
            _perceptron(inputs, hidden, outputs, seed)
            if network is None
            else CustomNetwork(network, inputs, outputs, seed)
        )

    def forward(self, features: Tensor) -> Tensor:
        """Map rows [B, F] to scores [B, S, A, K]."""
        return self.layers(features).unflatten(1, self._shape)

    def inputs(self, rows: Array) -> Tensor:
        """Return the features [B, F] of some rows [B]."""
        return self.features[torch.as_tensor(rows, device=self.features.device)]

    @torch.no_grad()
    def write_scores(self, rows: Array, scores: Array) -> None:
        """Score the sequences of some rows, in a table [Q, K]. Its row `EMPTY` means nothing."""
        count = max(_SCORES_PER_CALL // int(np.prod(self._shape)), 1)
        for start in range(0, len(rows), count):
            some = rows[start : start + count]
            scores[self.sequences[some]] = self(self.inputs(some)).float().cpu().numpy()


def _ranks(side: Side, infosets: Array) -> Array:
    """Rank information sets [I], given in order, within their nodes by their states' traits."""
    sequences = side.sequences
    nodes = sequences.node[infosets]
    states = side.arrays.first_state[nodes, sequences.member[infosets]] + sequences.state[infosets]
    order = np.lexsort([*side.game.state_traits()[states].T[::-1], nodes])
    ranks = np.empty(len(nodes), np.int64)
    ranks[order] = np.arange(len(nodes)) - np.searchsorted(nodes, nodes)
    return ranks


def _features(side: Side, nodes: Array, parts: Array) -> Array:
    """Return the public features that vary among some rows, centred, and a 1: [R, F]."""
    digits = parts[:, None] >> np.arange(int(parts.max(initial=0)).bit_length()) & 1
    features = np.hstack([side.game.public_features()[nodes], digits], dtype=np.float32)
    features = features[:, (features != features[:1]).any(axis=0)]
    features -= features.sum(axis=0) / max(len(nodes), 1)
    return np.hstack([features, np.ones((len(nodes), 1), np.float32)])


def _perceptron(inputs: int, hidden: Sequence[int], outputs: int, seed: int) -> nn.Sequential:
    """Its first scores are small and random: were they equal, the signals would never part."""
    layers: list[nn.Module] = []
    with seeded(seed):
        for before, after in pairwise([inputs, *hidden]):
            layers += [nn.Linear(before, after, dtype=torch.float32), nn.ReLU(inplace=True)]
        return nn.Sequential(*layers, nn.Linear(hidden[-1], outputs, dtype=torch.float32))
