"""One member's network, with what it takes to fit it to tables over the side's sequences."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from torch import Tensor

from pubteam_rl.algorithms.common.config import LearnerConfig, network_seed
from pubteam_rl.algorithms.common.optimiser import Optimiser
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.signal.chance import ChanceSampler, Visit
from pubteam_rl.beliefs.payoff_scale import LARGEST_TARGET
from pubteam_rl.beliefs.sequences import EMPTY
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import between
from pubteam_rl.core.stateful import Field, Fields, Stateful
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.models.custom import network_factory
from pubteam_rl.models.devices import find_device
from pubteam_rl.models.signal_network import SignalNetwork

# Maps scores, any targets, and weights, each [B, S, A, K] or broadcast to it, to a loss [B].
Loss = Callable[..., Tensor]
_TYPICAL_SIZE = 0.04  # regrets, which add many of these up, then stay below about 1
_MEMORY = 0.98
_FLOOR = 0.03  # of the mean square over all rows; less buys rare nodes at the others' cost


@dataclass(frozen=True, kw_only=True)
class SignalConfig(LearnerConfig):
    """The settings that both learners have with the signal head. `conf/algo/signal/` has each."""

    batch_size: int = between(1, 100_000)
    head: Literal["signal"]
    signals: int = between(1, 1024)
    budget: int = between(1, 1_000_000)
    average_power: float = between(0, 10)

    def signals_of(self, side: Side) -> int:
        """Return how many signals a side has. A lone player has nobody to correlate with."""
        return self.signals if len(side.members) > 1 else 1


class MemberNetwork:
    """A member's network and its optimiser. The run's seed and `role` fix its first weights."""

    def __init__(
        self, side: Side, member: int, role: str, config: SignalConfig, context: Context
    ) -> None:
        visit_probs = ChanceSampler(side.game.tree, config.budget).probs
        name = f"{SIDE_NAMES[side.index]}'s {role}"
        self.network = SignalNetwork(
            side,
            np.flatnonzero(side.sequences.member == member),
            config.signals_of(side),
            config.hidden,
            network_seed(name, context.seed, member),
            network_factory(config.network),
        ).to(find_device(context.device))
        self.optimiser = Optimiser(self.network, name, context.processes)
        self._fit = partial(self.optimiser.fit, batch_size=config.batch_size)
        # Every process must take as many steps, so they follow the expected rows.
        rows = visit_probs[self.network.nodes].sum()
        self._least_updates = round(2 * rows / config.batch_size)
        # A node before the board weighs more in the game than each of those after it.
        probs = np.sqrt(side.public_chance[self.network.nodes])
        legal = self.network.sequences[..., None] != EMPTY
        self._weights = (legal * probs[:, None, None, None]).astype(np.float32)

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
        return self._fit(loss, inputs, wanted, updates=updates, rate=rate, rng=rng)


class AdvantageNormaliser(Stateful):
    """Brings the advantages of each row and signal to one size, by their recent mean square.

    Neither regret matching nor a greedy choice cares for that size. But a network's errors are
    about the same everywhere, and would drown the small advantages of a node that is seldom
    reached. The team would then miss plans that lead there, and the adversary never learn to
    answer them.
    """

    def __init__(self, network: SignalNetwork, signals: int) -> None:
        self._counts = np.count_nonzero(network.sequences != EMPTY, axis=(1, 2))[:, None]
        self._squares = np.zeros((len(network.nodes), signals), np.float32)

    def normalise(self, rows: Array, advantages: Array) -> Array:
        """Take note of some rows' advantages [B, S, A, K], and return them normalised."""
        advantages = advantages.clip(-LARGEST_TARGET, LARGEST_TARGET)
        squares = np.einsum("bsak,bsak->bk", advantages, advantages) / self._counts[rows]
        # The maximum bounds the result on a first visit, or when play shifts.
        recent = _MEMORY * self._squares[rows] + (1 - _MEMORY) * squares
        self._squares[rows] = np.maximum(recent, squares / 4)
        sizes = np.sqrt(self._squares[rows] + _FLOOR * self._squares.mean() + 1e-30)
        return advantages * (_TYPICAL_SIZE / sizes)[:, None, None]

    def fields(self) -> Fields:
        return {"squares": Field("_squares")}
