"""PPO in self-play, with a magnet: magnetic mirror descent (Sokota and others, 2023).

Plain policy gradients circle around an equilibrium. A pull towards a fixed policy, the magnet,
makes them settle near it. Here the magnet is a slow average of the network's own weights, so the
point at which they settle moves on towards the equilibrium. The magnet is what is reported.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithms.common.config import at_least, between, positive, rule
from pubteam_rl.algorithms.common.critic import Critic
from pubteam_rl.algorithms.common.optimiser import Ema
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.common.sampled_learner import SampledLearner, SimulatedConfig
from pubteam_rl.algorithms.common.seat_optimiser import Minibatch, SeatOptimiser
from pubteam_rl.games import Game
from pubteam_rl.models.torch_policy import TorchPolicy

_TINY, _LEAST_UNIT = 1e-12, 0.01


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
    barrier: float = at_least(0)
    normalise: bool = rule(lambda flag: flag in (True, False), "true or false")


class Ppo(SampledLearner):
    """One network plays every seat of both sides, and draws their signals."""

    def __init__(self, game: Game, config: PpoConfig, context: Context) -> None:
        super().__init__(game, config, context)
        self._player = PpoPlayer(self, config)
        self.keep(player=self._player.parts)

    def learn(self) -> dict[str, float]:
        return self._player.improve(self.iteration)

    def strategy(self) -> tuple[TorchPolicy, TorchPolicy]:
        return self.sharpened(self._player.magnet)


class PpoPlayer:
    """A policy that PPO improves, in self-play or against a fixed opponent.

    Args:
        start: a built-in network to copy, in place of a new one.
    """

    def __init__(self, learner: SampledLearner, config: PpoConfig, start: Any = None) -> None:
        self._learner, self._config, env = learner, config, learner.env
        shape = config.shape(env) if start is None else start.shape
        self._actor = SeatOptimiser(shape, learner.context, env.rng)
        if start is not None:
            self._actor.network.load_state_dict(start.state_dict())
        self._critic = Critic(env, config, learner.context, shape)
        self._ema = Ema(self._actor.network)
        self.policy = TorchPolicy(self._actor.network, env)
        self.magnet = TorchPolicy(self._ema.network, env)
        self.parts = {"actor": self._actor, "critic": self._critic, "magnet": self._ema}

    def improve(self, iteration: int, opponent: object = None, side: int = 0) -> dict[str, float]:
        """Play some episodes against itself, or as `side` against an opponent, and learn."""
        learner, config = self._learner, self._config
        entropy_decay = (1 + iteration / config.cooling) ** -0.5
        exploration = entropy_decay * config.exploration
        if opponent is None:
            batch = learner.rollout(self.policy, exploration)
        else:
            pair = (opponent, self.policy) if side else (self.policy, opponent)
            batch = learner.rollout(pair, exploration, [side])

        # Every array below has an entry for each legal action, played or not.
        decisions, legal = batch.decisions, batch.decisions.legal
        assessment, old = (
            self._critic.assess(batch, learner.threads),
            np.maximum(legal.value, _TINY),
        )
        gains, log_old = old * assessment.advantages(), np.log(old)
        if config.normalise and len(decisions):
            # Good play may vary far less than the uniform play that set the unit.
            gains /= max(float(np.square(assessment.surprise).mean()) ** 0.5, _LEAST_UNIT)
        entropy_coef = np.where(decisions.is_signal, config.signal_entropy, 1) * config.entropy
        entropy_coef = (entropy_decay * entropy_coef[legal.row]).astype(np.float32)
        # The magnet damps the cycles, so it fades more slowly than the entropy, which is a bias.
        magnet_coef = config.magnet * entropy_decay**0.5
        # Entropy lets a poor action vanish for good. A log barrier keeps it in play, the more
        # often the less it loses, so that it can return once the rest has been learned.
        barrier = (config.barrier * entropy_decay**0.5 / legal.counts).astype(np.float32)[legal.row]
        minibatches, decay = config.shuffled(len(decisions), learner.rng), config.decay(iteration)

        def update_actor() -> float:
            magnet = self.magnet.probabilities(decisions) if magnet_coef else old
            log_magnet = np.log(np.maximum(magnet, _TINY))

            def loss(rows: Minibatch) -> Tensor:
                log_policy, gain = rows.log_policy, rows.pick(gains)
                ratio = (log_policy - rows.pick(log_old)).exp()
                clipped = ratio.clamp(1 - config.clip, 1 + config.clip)
                pull = magnet_coef * (log_policy - rows.pick(log_magnet)) if magnet_coef else 0
                penalty = log_policy.exp() * (pull + rows.pick(entropy_coef) * log_policy)
                if config.barrier:
                    penalty = penalty - rows.pick(barrier) * log_policy
                return penalty - torch.minimum(ratio * gain, clipped * gain)

            rate = config.learning_rate * decay
            return self._actor.descend(decisions.observation, legal, loss, minibatches, rate)

        _, critic_loss = learner.threads.run([update_actor, self._critic.update(assessment, decay)])
        self._ema.follow(1 / (1 + config.magnet_lag * iteration))
        entropy = -float(old @ log_old) / max(len(decisions), 1)
        return {"critic_loss": critic_loss, "entropy": entropy, "payoff": batch.payoffs.mean()}

    def start_afresh(self) -> None:
        """Go back to uniform play, with the features that have been learned."""
        self._actor.network.level()
        self._ema.follow(1.0)
