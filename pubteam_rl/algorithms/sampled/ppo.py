"""PPO in self-play, with a magnet: magnetic mirror descent (Sokota and others, 2023).

Plain policy gradients circle around an equilibrium. A pull towards a fixed policy, the magnet,
makes them settle near it. Here the magnet is a slow average of the network's own weights, so the
point at which they settle moves on towards the equilibrium. The magnet is what is reported.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.sampled.base import SimulatedConfig, SimulatedLearner, Workshop
from pubteam_rl.algorithms.sampled.critic import Critic
from pubteam_rl.algorithms.sampled.fitting import Minibatch, Trail
from pubteam_rl.core.schema import at_least, between, positive
from pubteam_rl.core.stateful import Parts
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.models.seat_network import Shape
from pubteam_rl.models.seat_policy import NetworkPolicy, Rule, softmax
from pubteam_rl.policies.mixtures import DRAWING, Mixture, Mixtures

_TINY = 1e-12


@dataclass(frozen=True)
class PpoConfig(SimulatedConfig):
    """`conf/algo/ppo.yaml` explains each."""

    clip: float = positive()
    exploration: float = at_least(0)
    entropy: float = at_least(0)
    cooling: float = positive()
    signal_entropy: float = at_least(0)
    magnet: float = at_least(0)
    magnet_lag: float = between(0, 1)


class Ppo(SimulatedLearner):
    """One network plays every seat of both sides, and draws their signals."""

    def __init__(self, actors: Actors, config: PpoConfig, context: Context) -> None:
        super().__init__(actors, config, context)
        shape, signals = self._shop.shape(config.signals), self._shop.signals(config.signals)
        self._player = PpoPlayer(self._shop, config, shape, signals)
        self.parts = Parts(shop=self._shop, player=self._player.parts)

    def learn(self) -> dict[str, float]:
        return self._player.improve(self.iteration, (TEAM, ADVERSARY))

    def mixtures(self) -> Mixtures:
        both = Mixture.of(self._player.settled())
        return both, both


class PpoPlayer:
    """A policy that PPO improves, in self-play or against a fixed opponent."""

    def __init__(
        self, shop: Workshop, config: PpoConfig, shape: Shape, signals: tuple[int, int]
    ) -> None:
        self._shop, self._config, self._signals = shop, config, signals
        self._actor, self._critic = shop.fitter(shape), Critic(shop, shape)
        self._magnet = Trail(self._actor.network)
        self.parts = Parts(actor=self._actor, critic=self._critic, magnet=self._magnet)

    def start_from(self, policy: NetworkPolicy) -> None:
        """Take over the weights of a policy of the same shape."""
        self._actor.network.load_state_dict(policy.network.state_dict())
        self._magnet.follow(1.0)

    def start_afresh(self) -> None:
        """Go back to uniform play, with the features that have been learned."""
        self._actor.network.level()
        self._magnet.follow(1.0)

    def settled(self, rule: Rule = softmax) -> NetworkPolicy:
        """Return the magnet as a policy."""
        return NetworkPolicy(self._magnet.network, self._signals, rule)

    def improve(
        self, iteration: int, sides: Sequence[int], opponent: Mixture | None = None
    ) -> dict[str, float]:
        """Play some hands for these sides, with `opponent` on any other, and learn from them."""
        shop, config = self._shop, self._config
        own = Mixture.of(NetworkPolicy(self._actor.network, self._signals))
        team, adversary = (own if side in sides else opponent or own for side in (TEAM, ADVERSARY))
        cooling = (1 + iteration / config.cooling) ** -0.5
        hands = shop.play((team, adversary), sides, cooling * config.exploration)
        assessment, choices = self._critic.assess(hands), hands.choices
        legal, old = choices.legal, np.maximum(choices.legal.value, _TINY)

        gains = old * assessment.advantages()
        heat = np.where(choices.seat == DRAWING, config.signal_entropy, 1) * config.entropy
        heat, log_old = (cooling * heat[legal.row]).astype(np.float32), np.log(old)
        # The magnet damps the cycles, so it fades more slowly than the entropy, which is a bias.
        strength = config.magnet * cooling**0.5
        batches, decay = shop.batches(len(choices)), config.decay(iteration)

        def fit_actor() -> float:
            magnet = softmax(legal, self._magnet.network.read(choices.features, legal))
            log_magnet = np.log(np.maximum(magnet, _TINY))

            def loss(batch: Minibatch) -> Tensor:
                log_policy, gain = batch.log_policy, batch.pick(gains)
                ratio = (log_policy - batch.pick(log_old)).exp()
                clipped = ratio.clamp(1 - config.clip, 1 + config.clip)
                pull = strength * (log_policy - batch.pick(log_magnet))
                penalty = log_policy.exp() * (pull + batch.pick(heat) * log_policy)
                return penalty - torch.minimum(ratio * gain, clipped * gain)

            rate = config.learning_rate * decay
            return self._actor.fit(choices.features, legal, loss, batches, rate)

        _, critic_loss = shop.together(fit_actor, self._critic.lesson(assessment, decay))
        self._magnet.follow(1 / (1 + config.magnet_lag * iteration))
        entropy = -float(old @ log_old) / max(len(choices), 1)
        return {"critic_loss": critic_loss, "entropy": entropy, "payoff": hands.payoffs.mean()}
