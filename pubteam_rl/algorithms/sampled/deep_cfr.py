"""Deep CFR from dealt hands alone.

As in DREAM (Steinberger, Lerer and Brown, 2020), a hand follows one line of play, and a learned
baseline values the actions that it did not take. The regret network keeps no memory of samples:
its target is its own discounted output plus the new advantages. The result is the average policy.
"""

from dataclasses import dataclass

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.sampled.average import AveragePolicy, AveragingConfig
from pubteam_rl.algorithms.sampled.base import SimulatedLearner
from pubteam_rl.algorithms.sampled.critic import Critic
from pubteam_rl.algorithms.sampled.fitting import squared_error
from pubteam_rl.algorithms.sampled.reaches import reaches
from pubteam_rl.core.schema import between
from pubteam_rl.core.stateful import Parts
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.models.seat_policy import NetworkPolicy, regret_matching
from pubteam_rl.policies.mixtures import Mixture, Mixtures


@dataclass(frozen=True)
class DeepCfrConfig(AveragingConfig):
    """`conf/forms/deep_cfr_simulated.yaml` explains each."""

    discount_power: float = between(0, 8)


class DeepCfr(SimulatedLearner):
    """One network holds the regrets of every seat, and of both sides' signals."""

    def __init__(self, actors: Actors, config: DeepCfrConfig, context: Context) -> None:
        super().__init__(actors, config, context)
        shop, shape = self._shop, self._shop.shape(config.signals)
        self._config, self._regrets = config, shop.fitter(shape)
        self._critic, self._average = Critic(shop, shape), AveragePolicy(shop, config)
        self.parts = Parts(
            shop=shop, regrets=self._regrets, critic=self._critic, average=self._average.parts
        )

    def learn(self) -> dict[str, float]:
        shop, config, iteration = self._shop, self._config, self.iteration
        network, signals = self._regrets.network, shop.signals(config.signals)
        current = Mixture.of(NetworkPolicy(network, signals, regret_matching))
        hands = shop.play((current, current), (TEAM, ADVERSARY), config.exploration)
        assessment, choices = self._critic.assess(hands), hands.choices
        reach, batches, decay = (
            reaches(choices),
            shop.batches(len(choices)),
            config.decay(iteration),
        )

        def fit_regrets() -> float:
            age = iteration**config.discount_power
            kept = np.maximum(network.read(choices.features, choices.legal), 0) * (
                age / (age + 1.5)
            )
            targets = kept + assessment.advantages(config.correction)
            weights = reach.others[choices.legal.row]  # a regret is counterfactual
            loss, rate = squared_error(targets, weights), config.learning_rate * decay
            return self._regrets.fit(choices.features, choices.legal, loss, batches, rate)

        losses = shop.together(
            fit_regrets,
            self._average.lesson(choices, reach.own, iteration),
            self._critic.lesson(assessment, decay),
        )
        return dict(zip(("regret_loss", "policy_loss", "critic_loss"), losses, strict=True))

    def mixtures(self) -> Mixtures:
        return self._average.mixtures()
