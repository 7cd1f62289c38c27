"""Neural fictitious self-play (NFSP) on the coordinator's steps.

A step gives one private state its action. Each side learns a best response by Q-learning, and its
average policy by imitating that response. The average policy is what converges.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithms.belief.backups import BACKUPS, BackupConfig
from pubteam_rl.algorithms.belief.fitted_head import FittedHead
from pubteam_rl.algorithms.belief.reservoir import Reservoir
from pubteam_rl.algorithms.common.checkpointed import Checkpointed
from pubteam_rl.algorithms.common.optimiser import Ema
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.beliefs.payoff_scale import PayoffNormaliser
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import between, positive
from pubteam_rl.core.stateful import Parts
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.policy import Strategy

# Only the differences between a step's action values pick the action, so their level counts less.
_LEVEL_WEIGHT = 0.1


@dataclass(frozen=True, kw_only=True)
class NfspConfig(BackupConfig):
    """The settings of `conf/algo/nfsp.yaml`."""

    backup: Literal["expected", "sampled"]
    policy_steps: int = between(1, 10_000)
    policy_learning_rate: float = positive()
    sample_size: int = between(1, 10_000_000)
    smoothing: float = between(0, 1)


class Nfsp(Checkpointed):
    """In each iteration, each side in turn fits its response, plays it, and imitates it."""

    def __init__(self, game: Game, config: NfspConfig, context: Context) -> None:
        self.iteration, self.rng, scale = 0, context.generator(), PayoffNormaliser(game)
        self._players = [_Player(side, config, context, self.rng) for side in both_sides(game)]
        self._backup = BACKUPS[config.backup](self._players, config, context, self.rng, scale)
        memories = zip(self._players, self._backup.memories, strict=True)
        sides = {own.name: Parts(**own.parts, backup=memory) for own, memory in memories}
        self.parts = Parts(**sides, scale=scale)

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        backup, iteration = self._backup, self.iteration
        diagnostics = backup.begin(iteration)
        for side, own in enumerate(self._players):
            targets = backup.targets(side, iteration)
            diagnostics[f"{own.name}_loss"] = own.fit_values(*targets, iteration)
            choices = backup.responses(side, iteration)
            diagnostics[f"{own.name}_policy_loss"] = own.fit_average(*choices, iteration)
        return diagnostics

    def strategy(self) -> Strategy:
        team, adversary = (player.reported.probabilities for player in self._players)
        return team, adversary

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict(state)
        self._backup.resume(self.iteration)


class _Player:
    """One side's networks.

    Attributes:
        values: the Q network, whose greedy policy is the best response.
        average: the average policy.
        reported: the same, or with `smoothing`, the EMA of its weights over that share of the run.
    """

    def __init__(
        self, side: Side, config: NfspConfig, context: Context, rng: np.random.Generator
    ) -> None:
        self.side, self.name = side, SIDE_NAMES[side.index]
        self._config, self._rng, self._processes = config, rng, context.processes
        self._values = FittedHead(side, "Q", config, context)
        self._average = FittedHead(side, "policy", config, context)
        self.values, self.average = self._values.head, self._average.head
        self._reservoir = Reservoir(side, config.reservoir_capacity)
        self.reported, self._ema = self.average, None
        if config.smoothing:
            self.reported = FittedHead(side, "policy", config, context).head
            self._ema = Ema(self.average.network, self.reported.network)
        self.parts = {
            "values": self._values.optimiser,
            "average": self._average.optimiser,
            "reservoir": self._reservoir,
            "smoothed": self._ema and {"network": self._ema},
        }

    def respond(self, steps: Steps) -> Array:
        """Play the action with the highest Q value: [B, A]."""
        scores = np.where(steps.legal, self._values.scores(steps), -np.inf)
        return np.eye(scores.shape[1]).take(scores.argmax(axis=1), axis=0)

    def fit_values(self, steps: Steps, targets: Array, weights: Array, iteration: int) -> float:
        """Fit the Q network to targets [B, A] with weights [B, A], and return the loss."""
        return self._values.fit(
            value_loss,
            self.values.encode(steps),
            (targets, weights),
            updates=self._config.q_steps,
            rate=self._config.learning_rate * self._config.decay(iteration),
            rng=self._rng,
        )

    def fit_average(self, steps: Steps, actions: Array, iteration: int) -> float:
        """Store the best response's actions [B], and fit the average policy to a sample of all."""
        config, rows = self._config, self._processes.share(self._config.sample_size)
        self._reservoir.add(steps, actions, iteration, self._rng)
        steps, actions, ages = self._reservoir.sample(rows, self._rng)
        chosen = np.eye(self.side.game.num_actions).take(actions, axis=0)
        weights = (ages.astype(np.float64) / iteration) ** config.average_power
        steps, counts = steps.pool(chosen * weights[:, None])
        # The square root keeps rare steps from being drowned by common ones.
        counts = counts / np.sqrt(counts.sum(axis=1, keepdims=True))
        loss = self._average.fit(
            policy_loss,
            self.average.encode(steps),
            (counts, steps.legal),
            updates=config.policy_steps,
            rate=config.policy_learning_rate * config.decay(iteration),
            rng=self._rng,
        )
        if self._ema:
            self._ema.follow(min(1 / (config.smoothing * iteration), 1.0))
        return loss


def value_loss(values: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    """Return half the weighted squared error of each row [B]. The arguments are [B, A].

    The error that all of a row's actions share, its level, counts only by `_LEVEL_WEIGHT`.
    """
    errors = values - targets
    level = (errors * weights).sum(dim=1, keepdim=True) / weights.sum(dim=1, keepdim=True)
    squares = (errors - level).square() + _LEVEL_WEIGHT * level.square()
    return (squares * (weights / 2)).sum(dim=1)


def policy_loss(logits: Tensor, counts: Tensor, legal: Tensor) -> Tensor:
    """Return each row's negative log-likelihood [B] of the counted actions. All are [B, A]."""
    illegal = legal == 0
    log_probs = logits.masked_fill(illegal, -torch.inf).log_softmax(dim=1)
    return -(counts * log_probs.masked_fill(illegal, 0)).sum(dim=1)
