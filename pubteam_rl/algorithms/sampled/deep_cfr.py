"""Deep CFR from sampled episodes alone.

As in DREAM (Steinberger, Lerer and Brown, 2020), an episode follows one line of play, and a critic
values the actions that it did not take. The regret network keeps no memory of samples: its target
is its own discounted output plus the new advantages. The result is the average policy.
"""

from dataclasses import dataclass

import numpy as np

from pubteam_rl.algorithms.common.config import between
from pubteam_rl.algorithms.common.critic import Critic
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.common.sampled_learner import SampledLearner
from pubteam_rl.algorithms.common.seat_optimiser import SeatOptimiser, squared_error
from pubteam_rl.algorithms.sampled.average import AveragePolicy, AveragingConfig
from pubteam_rl.algorithms.sampled.reaches import reaches
from pubteam_rl.games import Game
from pubteam_rl.models.seat_policy import regret_matching
from pubteam_rl.models.torch_policy import TorchPolicy
from pubteam_rl.policies.mixtures import Mixture
from pubteam_rl.policies.policy import regret_discount


@dataclass(frozen=True)
class DeepCfrConfig(AveragingConfig):
    """`conf/algo/sampled/deep_cfr.yaml` explains each."""

    discount_power: float = between(0, 8)


class DeepCfr(SampledLearner):
    """One network holds the regrets of every seat, and of both sides' signals."""

    def __init__(self, game: Game, config: DeepCfrConfig, context: Context) -> None:
        super().__init__(game, config, context)
        self._config, shape = config, config.shape(self.env)
        self._regrets = SeatOptimiser(shape, context, self.rng)
        self._critic = Critic(self.env, config, context, shape)
        self._average = AveragePolicy(self.env, config, context)
        self.keep(regrets=self._regrets, critic=self._critic, average=self._average.parts)

    def learn(self) -> dict[str, float]:
        config, iteration, network = self._config, self.iteration, self._regrets.network
        current = Mixture.of(TorchPolicy(network, self.env).frozen(regret_matching))
        batch = self.rollout((current, current), config.exploration)
        decisions, assessment = batch.decisions, self._critic.assess(batch, self.threads)
        observation, legal, reach = decisions.observation, decisions.legal, reaches(decisions)
        minibatches, decay = config.shuffled(len(decisions), self.rng), config.decay(iteration)

        def update_regrets() -> float:
            discount = regret_discount(iteration, config.discount_power)
            kept = np.maximum(network.read(observation, legal), 0) * discount
            targets = kept + assessment.advantages(config.correction)
            loss = squared_error(targets, reach.others[legal.row])  # a regret is counterfactual
            rate = config.learning_rate * decay
            return self._regrets.descend(observation, legal, loss, minibatches, rate)

        update_average = self._average.update(decisions, reach.own, iteration)
        update_critic = self._critic.update(assessment, decay)
        losses = self.threads.run([update_regrets, update_average, update_critic])
        return dict(zip(("regret_loss", "policy_loss", "critic_loss"), losses, strict=True))

    def strategy(self) -> tuple[TorchPolicy, TorchPolicy]:
        return self.sharpened(self._average.policy)
