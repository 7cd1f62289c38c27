"""Neural fictitious self-play (Heinrich and Silver, 2016) from dealt hands alone.

Each side keeps learning a best response to the other's average policy, and its own average
imitates all its past responses. The result is the average policy.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.sampled.average import AveragePolicy, AveragingConfig
from pubteam_rl.algorithms.sampled.base import SimulatedLearner
from pubteam_rl.algorithms.sampled.critic import Critic
from pubteam_rl.algorithms.sampled.fitting import squared_error
from pubteam_rl.algorithms.sampled.reaches import reaches
from pubteam_rl.core.schema import between, positive
from pubteam_rl.core.stateful import Parts
from pubteam_rl.envs.episodes import join_hands
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.models.seat_policy import NetworkPolicy, softmax
from pubteam_rl.policies.mixtures import Mixture, Mixtures


@dataclass(frozen=True)
class NfspConfig(AveragingConfig):
    """`conf/forms/nfsp_simulated.yaml` explains each."""

    anticipation: float = between(0, 1)
    temperature: float = positive()


class Nfsp(SimulatedLearner):
    """A response is nearly greedy in a network of advantages, which sees what one seat does."""

    def __init__(self, actors: Actors, config: NfspConfig, context: Context) -> None:
        super().__init__(actors, config, context)
        shop, shape = self._shop, self._shop.shape(config.signals)
        self._config, self._values = config, shop.fitter(shape)
        self._critic, self._average = Critic(shop, shape), AveragePolicy(shop, config)
        self.parts = Parts(
            shop=shop, values=self._values, critic=self._critic, average=self._average.parts
        )

    def learn(self) -> dict[str, float]:
        shop, config, iteration = self._shop, self._config, self.iteration
        rule = partial(softmax, temperature=config.temperature * config.decay(iteration))
        response = NetworkPolicy(self._values.network, shop.signals(config.signals), rule)
        # The other side sometimes responds too, which anticipates where its average is going.
        shares = np.array([1 - config.anticipation, config.anticipation])
        own, other = Mixture.of(response), Mixture([*self.mixtures()[0].policies, response], shares)
        as_team = shop.play((own, other), [TEAM], config.exploration)
        hands = join_hands([as_team, shop.play((other, own), [ADVERSARY], config.exploration)])
        assessment, choices = self._critic.assess(hands), hands.choices
        reach, batches, decay = (
            reaches(choices),
            shop.batches(len(choices)),
            config.decay(iteration),
        )

        def fit_values() -> float:
            targets = assessment.advantages(config.correction)
            weights = reach.others[choices.legal.row]  # a teammate that explored would mislead
            loss, rate = squared_error(targets, weights), config.learning_rate * decay
            return self._values.fit(choices.features, choices.legal, loss, batches, rate)

        losses = shop.together(
            fit_values,
            self._average.lesson(choices, reach.own, iteration),
            self._critic.lesson(assessment, decay),
        )
        return dict(zip(("value_loss", "policy_loss", "critic_loss"), losses, strict=True))

    def mixtures(self) -> Mixtures:
        return self._average.mixtures()
