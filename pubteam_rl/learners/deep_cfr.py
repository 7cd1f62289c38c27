"""Deep CFR on the coordinator's steps, with a regret network on each side."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.env.payoffs import sink_values
from pubteam_rl.env.policy import Strategy, match_weights
from pubteam_rl.env.side import Side, both_sides
from pubteam_rl.env.steps import Steps
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.average import AverageStrategy
from pubteam_rl.learners.buffers import Reservoir
from pubteam_rl.learners.cluster import Context
from pubteam_rl.learners.network import Inputs
from pubteam_rl.learners.training import HeadConfig, Trainee
from pubteam_rl.learners.traversal import Sampling, Traversal
from pubteam_rl.schema import between


@dataclass(frozen=True)
class DeepCfrConfig(HeadConfig):
    """The settings of `conf/algo/deep_cfr.yaml`."""

    regret_target: Literal["bootstrapped", "reservoir"]
    budget: int = between(1, 1_000_000)
    rollouts: int = between(1, 10_000)
    exploration: float = between(0, 1)
    fit_steps: int = between(1, 100_000)
    discount_power: float = between(0, 10)
    average_power: float = between(0, 10)
    average_capacity: int = between(100, 500_000_000)
    reservoir_capacity: int = between(1, 100_000_000)


class DeepCfr(Algorithm):
    """In each iteration, each side in turn fits its regrets and samples its new policy."""

    def __init__(self, game: Game, config: DeepCfrConfig, context: Context) -> None:
        self._rng = context.generator()
        self._iteration = 0
        self.learners = [_Learner(side, config, context, self._rng) for side in both_sides(game)]

    def advance(self) -> dict[str, float]:
        self._iteration += 1
        diagnostics = {}
        for own, other in (self.learners, self.learners[::-1]):
            values = sink_values(own.side, other.side, other.traversal.realization)
            name = SIDE_NAMES[own.side.index]
            diagnostics[f"{name}_loss"] = own.learn(values, self._iteration)
            own.sample()
            own.remember(self._iteration)
            diagnostics[f"{name}_steps"] = len(own.traversal.steps)
            diagnostics[f"{name}_visited"] = own.traversal.visited
        return diagnostics

    def strategy(self) -> Strategy:
        return self.learners[0].average.table, self.learners[1].average.table

    def state_dict(self) -> State:
        state = {SIDE_NAMES[learner.side.index]: learner.state_dict() for learner in self.learners}
        return state | {"iteration": self._iteration, "rng": self._rng.bit_generator.state}

    def load_state_dict(self, state: State) -> None:
        for learner in self.learners:
            learner.load_state_dict(state[SIDE_NAMES[learner.side.index]])
        self._iteration, self._rng.bit_generator.state = state["iteration"], state["rng"]


class _Learner:
    """One side's regret network, latest traversal and average strategy."""

    def __init__(
        self, side: Side, config: DeepCfrConfig, context: Context, rng: np.random.Generator
    ) -> None:
        self.side, self._config, self._rng = side, config, rng
        self._budget = context.cluster.share(config.budget)
        self._sample_size = context.cluster.share(config.batch_size) * config.fit_steps
        self._reports = context.cluster.rank == 0
        role = f"{SIDE_NAMES[side.index]}'s regret"
        self.regrets = Trainee(side, config, context, role)
        self.average = AverageStrategy(side, config.average_capacity)
        self._reservoir = Reservoir(config.reservoir_capacity)
        low, high = side.game.payoff_range
        self._walkers, self._seed = 1.0, 0
        self._traverse()
        # One unit for all steps makes a step's share of the loss follow its chance of arising.
        mass = float(self.traversal.steps.mass().mean()) if self._chooses else 1.0
        self._unit = mass * ((high - low) / 10 or 1.0)

    @property
    def _chooses(self) -> bool:
        return len(self.traversal.steps) > 0

    def policy(self, steps: Steps) -> Array:
        """Match the predicted regrets: [B, A]."""
        return match_weights(self.regrets.head.scores(steps), steps.legal)

    def sample(self) -> None:
        """Traverse anew, with the number of walkers steered towards the budget of steps."""
        ratio = self._budget / max(len(self.traversal.steps), 1)
        self._walkers = float(np.clip(self._walkers * np.clip(ratio**0.5, 0.5, 2), 1, 1e9))
        self._seed = int(self._rng.integers(2**63))
        self._traverse()

    def _traverse(self) -> None:
        # The weights, walkers and seed fix a traversal, so a checkpoint need not hold it.
        config = self._config
        # A lone player's rollouts all merge into its information sets, so more cost nothing.
        rollouts = config.rollouts * (1 if len(self.side.members) > 1 else 1024)
        sampling = Sampling(self._walkers, rollouts, config.exploration, 4 * self._budget)
        rng = np.random.default_rng(self._seed)
        self.traversal = Traversal(self.side, self.policy, sampling, rng)

    def remember(self, iteration: int) -> None:
        """Add the latest policy to the average."""
        if self._reports:
            weight = float(iteration) ** self._config.average_power
            self.average.add(self.traversal.table(), weight, self._rng)

    @torch.no_grad()
    def learn(self, values: Array, iteration: int) -> float:
        """Fit the network to the advantages under the sinks' values. Return the last loss."""
        if not self._chooses:
            return 0.0
        config, steps = self._config, self.traversal.steps
        advantages = self.traversal.advantages(values) / self._unit
        if self.regrets.head.independent:
            steps, advantages = _pool_prefixes(steps, advantages, self.traversal.prefix_odds)
        target = self._reservoir_target if config.regret_target == "reservoir" else self._bootstrap
        inputs, wanted = target(steps, advantages.astype(np.float32), iteration)
        rate = config.learning_rate * config.decay(iteration)
        return self.regrets.fit(inputs, wanted, _slope, config.fit_steps, rate, self._rng)

    def _bootstrap(self, steps: Steps, advantages: Array, iteration: int) -> tuple[Inputs, Tensor]:
        """Ask for the discounted positive part of the network's own output, plus the advantage."""
        head = self.regrets.head
        inputs = head.encode(steps)
        age = (iteration - 1) ** self._config.discount_power
        targets = age / (age + 1.5) * head.network(inputs).relu() + head.tensor(advantages)
        # Only the positive part is ever read back, so a negative target is met from halfway on.
        least = targets.masked_fill(targets < 0, -torch.inf)
        most = torch.maximum(targets, targets / 2)
        return inputs, torch.stack([least, most, head.tensor(steps.legal).float()], dim=1)

    def _reservoir_target(
        self, steps: Steps, advantages: Array, iteration: int
    ) -> tuple[Inputs, Tensor]:
        """Ask for the mean of all past advantages, weighted by iteration, as Deep CFR first did."""
        ages = np.full((len(steps), 1), iteration, np.float32)
        self._reservoir.add(steps.columns() | {"advantages": advantages, "ages": ages}, self._rng)
        rows = self._reservoir.sample(self._sample_size, self._rng)
        steps, head = Steps.from_columns(self.side, rows), self.regrets.head
        wanted = rows["advantages"], rows["advantages"], steps.legal * rows["ages"] / iteration
        return head.encode(steps), head.tensor(np.stack(wanted, axis=1))

    def state_dict(self) -> State:
        return {
            "regrets": self.regrets.state_dict(),
            "average": self.average.state_dict(),
            "reservoir": self._reservoir.state_dict(),
            "walkers": self._walkers,
            "seed": self._seed,
        }

    def load_state_dict(self, state: State) -> None:
        self.regrets.load_state_dict(state["regrets"])
        self.average.load_state_dict(state["average"])
        self._reservoir.load_state_dict(state["reservoir"])
        self._walkers, self._seed = state["walkers"], state["seed"]
        self._traverse()


def _slope(scores: Tensor, least: Tensor, most: Tensor, weights: Tensor) -> Tensor:
    """Return the gradient of the weighted squared distance from each score to its range."""
    return (scores - scores.clamp(least, most)).mul_(weights)


def _pool_prefixes(steps: Steps, advantages: Array, odds: Array) -> tuple[Steps, Array]:
    """Average the advantages over the prefixes that the independent head cannot tell apart."""
    weights = odds[:, None] + 1e-12  # where no likely prefix was sampled, the others count equally
    steps, totals = steps.without_prefix().pool(np.hstack([advantages * weights, weights]))
    return steps, totals[:, :-1] / totals[:, -1:]
