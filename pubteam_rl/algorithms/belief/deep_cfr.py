"""Deep counterfactual regret minimisation (Deep CFR) on the coordinator's steps.

A step gives one private state its action. Each side has a network that predicts the regrets of a
step's actions, and plays in proportion to the positive ones. The average of those policies is
what converges.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithms.belief.average import AverageStrategy
from pubteam_rl.algorithms.belief.fitted_head import BeliefConfig, FittedHead
from pubteam_rl.algorithms.belief.regrets import AdvantageMemory, RegretCache
from pubteam_rl.algorithms.belief.sampler import Sampler
from pubteam_rl.algorithms.common.checkpointed import Checkpointed
from pubteam_rl.algorithms.common.optimiser import FORGETTING
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.beliefs.payoff_scale import PayoffNormaliser
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import at_least, between, positive
from pubteam_rl.core.stateful import Parts
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.policy import Strategy, match_weights, regret_discount, uniform

_LOWEST_REGRET = -0.1  # in the units of a `PayoffNormaliser`


@dataclass(frozen=True, kw_only=True)
class DeepCfrConfig(BeliefConfig):
    """The settings of `conf/algo/deep_cfr.yaml`."""

    regret_target: Literal["bootstrapped", "reservoir"]
    rollouts: int = between(1, 10_000)
    exploration: float = between(0, 1)
    fit_steps: int = between(1, 100_000)
    discount_power: float = between(0, 10)
    off_path_decay: float | None = positive()
    feedback: float = between(0, 1)
    lengthen_adam_memory: bool
    weight_decay: float = between(0, 10)
    weight_decay_after: int = at_least(0)
    average_power: float = between(0, 10)
    average_capacity: int = between(100, 500_000_000)
    sample_size: int = between(1, 100_000_000)


class DeepCfr(Checkpointed):
    """In each iteration, each side in turn samples advantages, fits its regrets, and averages."""

    def __init__(self, game: Game, config: DeepCfrConfig, context: Context) -> None:
        self.iteration, self.rng, self._scale = 0, context.generator(), PayoffNormaliser(game)
        self._team, self._adversary = (
            _Player(side, config, context, self.rng) for side in both_sides(game)
        )
        self.parts = Parts(
            team=self._team.parts, adversary=self._adversary.parts, scale=self._scale
        )

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        diagnostics = {}
        for own, other in ((self._team, self._adversary), (self._adversary, self._team)):
            steps, advantages = own.sample_advantages(other, self._scale)
            diagnostics[f"{own.name}_loss"] = own.fit_regrets(steps, advantages, self.iteration)
            own.average_new_policy(self.iteration)
            diagnostics[f"{own.name}_steps"] = len(own.sampler.traversal.steps)
            diagnostics[f"{own.name}_visited"] = own.sampler.traversal.visited
        return diagnostics

    def strategy(self) -> Strategy:
        return self._team.average.table, self._adversary.average.table

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict(state)
        for player in (self._team, self._adversary):
            player.sampler.repeat(player.policy if self.iteration else uniform)


class _Player:
    """One side's regret network and average strategy.

    Attributes:
        sampler: holds a traversal of the side's current policy: some steps that the policy comes
            to or could come to, with rollouts from each of their actions.
    """

    def __init__(
        self, side: Side, config: DeepCfrConfig, context: Context, rng: np.random.Generator
    ) -> None:
        self.side, self.name = side, SIDE_NAMES[side.index]
        self._config, self._processes, self._rng = config, context.processes, rng
        self._regrets = FittedHead(side, "regret", config, context)
        self._head = self._regrets.head
        budget = context.processes.share(config.budget)
        self.sampler = Sampler(side, budget, config.rollouts, config.exploration)
        self._memory = AdvantageMemory(side, config.reservoir_capacity)
        checked = config.feedback and config.regret_target == "bootstrapped"
        self._cache = RegretCache(side.game.num_actions) if checked else None
        self.average = AverageStrategy(side, config.average_capacity)
        self.parts = Parts(
            regrets=self._regrets.optimiser,
            sampler=self.sampler,
            reservoir=self._memory,
            ledger=self._cache,
            average=self.average,
        )

    def policy(self, steps: Steps) -> Array:
        """Play in proportion to the positive predicted regrets: [B, A]."""
        return match_weights(self._regrets.scores(steps), steps.legal)

    def sample_advantages(self, other: "_Player", scale: PayoffNormaliser) -> tuple[Steps, Array]:
        """Estimate what each action gains over the policy [B, A], against the other's policy."""
        reach = other.sampler.traversal.realization
        payoffs = evaluate_terminals(self.side, other.side, reach, scale.middle) / scale.unit
        return self.sampler.advantages(payoffs, self._head.independent)

    def fit_regrets(self, steps: Steps, advantages: Array, iteration: int) -> float:
        """Fit the network to regrets that take in the new advantages, and return the loss."""
        config, forgetting = self._config, FORGETTING
        if config.regret_target == "bootstrapped":
            inputs = self._head.encode(steps)
            targets = self._bootstrapped_regrets(steps, inputs, advantages, iteration)
            weights = self._importance(iteration) * steps.legal
            if config.lengthen_adam_memory:  # a short one damps large gradients, which is a bias
                forgetting *= config.decay(iteration)
        else:
            steps, regrets = self._remembered_regrets(steps, advantages, iteration)
            inputs, targets = self._head.encode(steps), self._head.tensor(regrets)
            weights = steps.legal
        return self._regrets.fit(
            regret_loss,
            inputs,
            (targets, weights),
            updates=config.fit_steps,
            rate=config.learning_rate * config.decay(iteration),
            rng=self._rng,
            weight_decay=config.weight_decay if iteration > config.weight_decay_after else 0.0,
            forgetting=forgetting,
        )

    @torch.no_grad()
    def _bootstrapped_regrets(
        self, steps: Steps, inputs: list[Tensor], advantages: Array, iteration: int
    ) -> Tensor:
        """Return discounted CFR+'s regrets [B, A], with the network's output for those so far."""
        discount = regret_discount(iteration - 1, self._config.discount_power)
        kept = discount * self._head.network(*inputs).relu()
        targets = kept + self._head.tensor(advantages)
        if self._cache is None:
            return targets
        # Error feedback: what a fit misses would be lost for good, and so would set a floor.
        gaps = self._cache.gaps(steps.keys(), kept.float().cpu().numpy(), discount, advantages)
        return targets + self._head.tensor(self._config.feedback * gaps)

    def _importance(self, iteration: int) -> Array | float:
        """Return each picked step's weight in the loss [B, 1]: less where the policy seldom goes.

        Some such steps look alike and want opposite actions. Their errors never end, and at full
        weight they drive the outputs up and bend those of the steps that are played.
        """
        decay = self._config.off_path_decay
        if decay is None or self._head.independent:  # that head's rows are pools of steps
            return 1.0
        reaches = self.sampler.traversal.reaches()[:, None]
        return np.sqrt(reaches.clip(1 / (1 + iteration / decay), 1))

    def _remembered_regrets(
        self, steps: Steps, advantages: Array, iteration: int
    ) -> tuple[Steps, Array]:
        """Return these steps and some earlier ones, with linear CFR's regrets [B, A]."""
        others = min(self._processes.share(self._config.sample_size), len(steps) // 4)
        steps, sums = self._memory.revisit(steps, advantages, iteration, others, self._rng)
        # A bad action's regret falls without end, and would drown the small ones that set the play.
        return steps, (sums / iteration).clip(min=_LOWEST_REGRET)

    def average_new_policy(self, iteration: int) -> None:
        """Traverse the new policy, and add how often it plays each action to the average.

        The same traversal serves the next advantages of both sides.
        """
        self.sampler.sample(self.policy, self._rng)
        if self._processes.rank == 0:  # only its strategy is reported
            weight = float(iteration) ** self._config.average_power
            self.average.add(self.sampler.traversal.table(), weight, self._rng)


def regret_loss(regrets: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    """Return half the weighted squared error of each row [B]. The arguments are [B, A].

    Only positive regrets are ever read back, so anything below half a negative target meets it.
    """
    nearest = torch.where(targets < 0, torch.minimum(regrets.detach(), targets / 2), targets)
    return ((regrets - nearest).square() * (weights / 2)).sum(dim=1)
