"""One member's network, with what it takes to fit it to tables over the side's sequences."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import EMPTY
from pubteam_rl.beliefs.side import Side
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.checkpointed import stored_array
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.learners.signal.chance import Visit
from pubteam_rl.learners.signal.config import SignalConfig
from pubteam_rl.learners.trainer import Trainer
from pubteam_rl.networks.custom import network_factory
from pubteam_rl.networks.devices import find_device
from pubteam_rl.networks.signal_network import SignalNetwork

# Maps scores, targets and weights, each [B, S, A, K] or broadcast to it, to each row's loss [B].
Loss = Callable[[Tensor, Tensor, Tensor], Tensor]
_TYPICAL_SIZE = 0.04
_MEMORY = 0.98
_FLOOR = 0.03


def choosers(side: Side) -> list[int]:
    """Return the members that ever have a choice."""
    return np.unique(side.sequences.member).tolist()


class MemberNetwork:
    """A member's network and its optimiser. The run's seed and `role` fix its first weights."""

    def __init__(
        self, side: Side, member: int, role: str, config: SignalConfig, context: Context
    ) -> None:
        name = f"{SIDE_NAMES[side.index]}'s {role}"
        seed = np.random.SeedSequence([context.seed, member, *name.encode()]).generate_state(1)
        self.network = SignalNetwork(
            side,
            np.flatnonzero(side.sequences.member == member),
            config.signals_of(side),
            config.hidden,
            seed.item(),
            network_factory(config.network),
        ).to(find_device(context.device))
        self.trainer = Trainer(self.network, name, config.batch_size, context.cluster)
        # A node before the board weighs more in the game than each of those after it.
        chances = np.sqrt(side.public_chance[self.network.nodes])
        legal = self.network.sequences[..., None] != EMPTY
        self._weights = (legal * chances[:, None, None, None]).astype(np.float32)

    def rows(self, visit: Visit) -> Array:
        """Return the network's rows [B] at the visited nodes."""
        return np.flatnonzero(visit.weights[self.network.nodes])

    def outputs(self, table: Array, rows: Array) -> Array:
        """Lay out a table [Q, K] as the outputs of some rows: [B, S, A, K], 0 where illegal."""
        sequences = self.network.sequences[rows]
        result = table.take(sequences, axis=0)
        result[sequences == EMPTY] = 0
        return result

    def fit(
        self,
        loss: Loss,
        rows: Array,
        targets: Array,
        updates: int,
        rate: float,
        rng: np.random.Generator,
    ) -> float:
        """Fit some rows [B] to their targets [B, S, A, K], and return the mean loss."""
        inputs, wanted = [self.network.inputs(rows)], (targets, self._weights[rows])
        return self.trainer.fit(loss, inputs, wanted, updates=updates, rate=rate, rng=rng)


class Leveller:
    """Brings the advantages of each row and signal to one size, by their recent mean square.

    Neither regret matching nor a greedy choice cares for that size. But a network's errors are
    about the same everywhere, and would drown the small advantages of a node that is seldom
    reached. The team would then miss plans that lead there, and the adversary never learn to
    answer them.
    """

    def __init__(self, network: SignalNetwork, signals: int) -> None:
        self._counts = np.count_nonzero(network.sequences != EMPTY, axis=(1, 2))[:, None]
        self._squares = np.zeros((len(network.nodes), signals), np.float32)

    def level(self, rows: Array, advantages: Array) -> Array:
        """Take note of some rows' advantages [B, S, A, K], and return them levelled."""
        squares = np.einsum("bsak,bsak->bk", advantages, advantages) / self._counts[rows]
        # The maximum bounds the result on a first visit, or when play shifts.
        recent = _MEMORY * self._squares[rows] + (1 - _MEMORY) * squares
        self._squares[rows] = np.maximum(recent, squares / 4)
        sizes = np.sqrt(self._squares[rows] + _FLOOR * self._squares.mean() + 1e-30)
        return advantages * (_TYPICAL_SIZE / sizes)[:, None, None]

    def state_dict(self) -> State:
        """Return the mean squares."""
        return {"squares": self._squares.copy()}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._squares = stored_array(state, "squares", np.float32, self._squares.shape, least=0)


def mean_over_ranks(values: Array, context: Context) -> Array:
    """Return the mean of some numbers over a cluster's processes."""
    tensor = torch.from_numpy(values)
    context.cluster.average(tensor)
    return tensor.numpy()
