"""Neural fictitious self-play (Heinrich and Silver, 2016) from sampled episodes alone.

Each side keeps learning a best response to the other's average policy, and its own average
imitates all its past responses. The result is the average policy.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pubteam_rl.algorithms.common.config import between, positive
from pubteam_rl.algorithms.common.critic import Critic
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.common.sampled_learner import SampledLearner
from pubteam_rl.algorithms.common.seat_optimiser import SeatOptimiser, squared_error
from pubteam_rl.algorithms.sampled.average import AveragePolicy, AveragingConfig
from pubteam_rl.algorithms.sampled.reaches import reaches
from pubteam_rl.envs.episodes import join_episodes
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.models.seat_policy import softmax
from pubteam_rl.models.torch_policy import TorchPolicy
from pubteam_rl.policies.mixtures import Mixture


@dataclass(frozen=True)
class NfspConfig(AveragingConfig):
    """`conf/algo/sampled/nfsp.yaml` explains each."""

    anticipation: float = between(0, 1)
    temperature: float = positive()


class Nfsp(SampledLearner):
    """A response is nearly greedy in a network of advantages, which sees what one seat does."""

    def __init__(self, game: Game, config: NfspConfig, context: Context) -> None:
        super().__init__(game, config, context)
        self._config, shape = config, config.shape(self.env)
        self._values = SeatOptimiser(shape, context, self.rng)
        self._critic = Critic(self.env, config, context, shape)
        self._average = AveragePolicy(self.env, config, context)
        self.keep(values=self._values, critic=self._critic, average=self._average.parts)

    def learn(self) -> dict[str, float]:
        config, decay = self._config, self._config.decay(self.iteration)
        rule = partial(softmax, temperature=config.temperature * decay)
        response = TorchPolicy(self._values.network, self.env).frozen(rule)
        # The other side sometimes responds too, which anticipates where its average is going.
        shares = np.array([1 - config.anticipation, config.anticipation])
        own, other = (
            Mixture.of(response),
            Mixture([self._average.policy.frozen(), response], shares),
        )
        as_team = self.rollout((own, other), config.exploration, [TEAM])
        as_adversary = self.rollout((other, own), config.exploration, [ADVERSARY])
        batch = join_episodes([as_team, as_adversary])
        decisions, assessment = batch.decisions, self._critic.assess(batch, self.threads)
        observation, legal, reach = decisions.observation, decisions.legal, reaches(decisions)
        minibatches = config.shuffled(len(decisions), self.rng)

        def update_values() -> float:
            weights = reach.others[legal.row]  # a teammate that explored would mislead
            loss = squared_error(assessment.advantages(config.correction), weights)
            rate = config.learning_rate * decay
            return self._values.descend(observation, legal, loss, minibatches, rate)

        update_average = self._average.update(decisions, reach.own, self.iteration)
        update_critic = self._critic.update(assessment, decay)
        losses = self.threads.run([update_values, update_average, update_critic])
        return dict(zip(("value_loss", "policy_loss", "critic_loss"), losses, strict=True))

    def strategy(self) -> tuple[TorchPolicy, TorchPolicy]:
        return self.sharpened(self._average.policy)
