"""Play by a network's scores."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from types import MappingProxyType
from typing import Any

import numpy as np
from torch import Tensor

from pubteam_rl.core.arrays import Array
from pubteam_rl.models.dense_network import DenseNetwork
from pubteam_rl.models.seat_network import SeatNetwork
from pubteam_rl.simulators.sparse import Sparse

# Turns the scores [E] of some legal actions into their probabilities.
Rule = Callable[[Sparse, Array], Array]


def softmax(legal: Sparse, scores: Array, temperature: float = 1.0) -> Array:
    """Take the scores as logits."""
    return _normalised(legal, np.exp((scores - _best(legal, scores)) / temperature))


def greedy(legal: Sparse, scores: Array) -> Array:
    """Play the best actions, equally."""
    return _normalised(legal, (scores == _best(legal, scores)).astype(np.float32))


def regret_matching(legal: Sparse, scores: Array) -> Array:
    """Play in proportion to the positive scores, or the best action if there are none."""
    best = _best(legal, scores)
    return _normalised(legal, np.where(best > 0, np.maximum(scores, 0), scores == best))


def _best(legal: Sparse, scores: Array) -> Array:
    return legal.maxima(scores)[legal.row]


def _normalised(legal: Sparse, weights: Array) -> Array:
    with np.errstate(invalid="ignore"):  # whoever plays these reports a network that has diverged
        return weights / legal.sums(weights)[legal.row]


class NetworkPolicy:
    """A frozen network on the CPU, where episodes are played, with a rule for its scores.

    Attributes:
        engine, stamp: those of the simulator whose input the network reads.
    """

    stamp: Mapping[str, Any] = MappingProxyType({})  # as in a pickle that has none

    def __init__(
        self,
        network: SeatNetwork | DenseNetwork,
        signals: tuple[int, int],
        rule: Rule = softmax,
        stamp: Mapping[str, Any] = stamp,
    ) -> None:
        # A module may keep a result of its last call, and PyTorch cannot copy one with a gradient.
        kept = (v for m in network.modules() for v in vars(m).values() if isinstance(v, Tensor))
        detached: dict[int, Any] = {id(tensor): tensor.detach().clone() for tensor in kept}
        self.network = deepcopy(network, detached).cpu().requires_grad_(False)
        self.signals, self._rule, self.stamp = signals, rule, dict(stamp)

    @property
    def engine(self) -> str:
        return str(self.stamp.get("engine", "openspiel"))

    def __call__(self, features: Sparse, legal: Sparse) -> Array:
        return self._rule(legal, self.network.read(features, legal))
