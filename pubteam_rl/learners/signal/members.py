"""One member's network, with what it takes to fit it to tables over the side's sequences."""

from collections.abc import Callable, Sequence

import numpy as np
from torch import Tensor

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import EMPTY
from pubteam_rl.beliefs.side import Side
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.learners.signal.chance import ChanceSampler, Visit
from pubteam_rl.learners.signal.config import SignalConfig
from pubteam_rl.learners.trainer import Trainer
from pubteam_rl.networks.custom import network_factory
from pubteam_rl.networks.devices import find_device
from pubteam_rl.networks.signal_network import SignalNetwork

# Maps scores, any targets, and weights, each [B, S, A, K] or broadcast to it, to a loss [B].
Loss = Callable[..., Tensor]


class MemberNetwork:
    """A member's network and its optimiser. The run's seed and `role` fix its first weights."""

    def __init__(
        self, side: Side, member: int, role: str, config: SignalConfig, context: Context
    ) -> None:
        visit_chances = ChanceSampler(side.game.tree, config.budget).chances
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
        # Every process must take as many steps, so they follow the expected rows.
        rows = visit_chances[self.network.nodes].sum()
        self._least_updates = round(2 * rows / config.batch_size)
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
        targets: Sequence[Array],
        updates: int,
        rate: float,
        rng: np.random.Generator,
    ) -> float:
        """Fit some rows [B] to their targets, each [B, S, A, K], and return the mean loss.

        It takes more than `updates` steps if those would not show each row about twice.
        """
        updates = max(updates, self._least_updates)
        inputs, wanted = [self.network.inputs(rows)], (*targets, self._weights[rows])
        return self.trainer.fit(loss, inputs, wanted, updates=updates, rate=rate, rng=rng)
