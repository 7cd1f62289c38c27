"""Deep CFR on the coordinator's steps, with a regret network on each side."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import sink_values
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.config import LearnerConfig
from pubteam_rl.learners.fitting import Trainee
from pubteam_rl.learners.memory.average import AverageStrategy
from pubteam_rl.learners.memory.reservoir import Reservoir
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.learners.sampling.sampler import Sampler
from pubteam_rl.learners.self_play import Parts, SelfPlay
from pubteam_rl.networks.perceptron import Inputs
from pubteam_rl.policies.policy import Strategy, match_weights
from pubteam_rl.schema import at_least, between


@dataclass(frozen=True, kw_only=True)
class DeepCfrConfig(LearnerConfig):
    """The settings of `conf/algo/deep_cfr.yaml`."""

    regret_target: Literal["bootstrapped", "reservoir"]
    rollouts: int = between(1, 10_000)
    exploration: float = between(0, 1)
    fit_steps: int = between(1, 100_000)
    discount_power: float = between(0, 10)
    weight_decay: float = between(0, 10)
    weight_decay_after: int = at_least(0)
    average_power: float = between(0, 10)
    average_capacity: int = between(100, 500_000_000)
    sample_size: int = between(1, 100_000_000)


class DeepCfr(SelfPlay):
    """In each iteration, each side in turn fits its regrets and samples its new policy."""

    def __init__(self, game: Game, config: DeepCfrConfig, context: Context) -> None:
        super().__init__(context)
        self.learners = [_Learner(side, config, context, self._rng) for side in both_sides(game)]
        self._parts = [learner.parts for learner in self.learners]

    def advance(self) -> dict[str, float]:
        self._iteration += 1
        diagnostics = {}
        for own, other in (self.learners, self.learners[::-1]):
            values = sink_values(own.side, other.side, other.sampler.traversal.realization)
            name = SIDE_NAMES[own.side.index]
            diagnostics[f"{name}_loss"] = own.learn(values, self._iteration)
            own.sample(self._iteration)
            diagnostics[f"{name}_steps"] = len(own.sampler.traversal.steps)
            diagnostics[f"{name}_visited"] = own.sampler.traversal.visited
        return diagnostics

    def strategy(self) -> Strategy:
        return self.learners[0].average.table, self.learners[1].average.table


class _Learner:
    """One side's regret network, latest traversal and average strategy."""

    def __init__(
        self, side: Side, config: DeepCfrConfig, context: Context, rng: np.random.Generator
    ) -> None:
        self.side, self._config, self._rng = side, config, rng
        self._sample_size = context.cluster.share(config.sample_size)
        self._reports = context.cluster.rank == 0
        self.regrets = Trainee(side, config, context, f"{SIDE_NAMES[side.index]}'s regret")
        self.average = AverageStrategy(side, config.average_capacity)
        self._reservoir = Reservoir(side, config.reservoir_capacity, "advantages")
        budget = context.cluster.share(config.budget)
        self.sampler = Sampler(side, self.policy, budget, config.rollouts, config.exploration)
        self.parts: Parts = {
            "regrets": self.regrets,
            "average": self.average,
            "reservoir": self._reservoir,
            "sampler": self.sampler,
        }

    def policy(self, steps: Steps) -> Array:
        """Match the predicted regrets: [B, A]."""
        return match_weights(self.regrets.head.scores(steps), steps.legal)

    def sample(self, iteration: int) -> None:
        """Traverse under the new policy, and add that policy to the average."""
        self.sampler.sample(self._rng)
        if self._reports:
            weight = float(iteration) ** self._config.average_power
            self.average.add(self.sampler.traversal.table(), weight, self._rng)

    @torch.no_grad()
    def learn(self, values: Array, iteration: int) -> float:
        """Fit the network to the advantages under the sinks' values. Return the last loss."""
        config = self._config
        steps, advantages = self.sampler.advantages(values, self.regrets.head.independent)
        target = self._reservoir_target if config.regret_target == "reservoir" else self._bootstrap
        inputs, wanted = target(steps, advantages, iteration)
        if iteration > config.weight_decay_after:
            # Bootstrapped targets follow the network, so nothing else checks its drift.
            self.regrets.decay_weights(config.weight_decay)
        rate = config.learning_rate * config.decay(iteration)
        return self.regrets.fit(inputs, wanted, _slope, config.fit_steps, rate, self._rng)

    def _bootstrap(self, steps: Steps, advantages: Array, iteration: int) -> tuple[Inputs, Tensor]:
        """Ask for the discounted positive part of the network's own output, plus the advantage."""
        head = self.regrets.head
        inputs = head.encode(steps)
        age = (iteration - 1) ** self._config.discount_power
        targets = age / (age + 1.5) * head.network(inputs).relu() + head.tensor(advantages)
        return inputs, _ranges(targets, head.tensor(steps.legal).float())

    def _reservoir_target(
        self, steps: Steps, advantages: Array, iteration: int
    ) -> tuple[Inputs, Tensor]:
        """Ask for the mean of all past advantages, weighted by iteration, as Deep CFR first did."""
        self._reservoir.add(steps, advantages, iteration, self._rng)
        steps, advantages, ages = self._reservoir.sample(self._sample_size, self._rng)
        # A mean regret is tiny beside one advantage, so rows are pooled before Adam sees them.
        steps, totals = steps.pool(np.column_stack([advantages * ages[:, None], ages]))
        head, weights = self.regrets.head, np.sqrt(totals[:, -1:] / iteration)
        means = head.tensor((totals[:, :-1] / totals[:, -1:]).astype(np.float32))
        return head.encode(steps), _ranges(
            means, head.tensor((steps.legal * weights).astype(np.float32))
        )


def _ranges(targets: Tensor, weights: Tensor) -> Tensor:
    """Return each score's least and most wanted value, and its weight: [B, 3, A]."""
    # Only the positive part is ever read back, so a negative target is met from halfway on.
    least = targets.masked_fill(targets < 0, -torch.inf)
    return torch.stack([least, torch.maximum(targets, targets / 2), weights], dim=1)


def _slope(scores: Tensor, least: Tensor, most: Tensor, weights: Tensor) -> Tensor:
    """Return the gradient of the weighted squared distance from each score to its range."""
    return (scores - scores.clamp(least, most)).mul_(weights)
