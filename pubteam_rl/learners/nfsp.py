"""Neural fictitious self-play (NFSP) on the coordinator's steps.

A step gives one private state its action. Each side learns a best response by Q-learning, and its
average policy by imitating that response. The average policy is what converges.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import sink_values
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.env.folded import FoldedEnv
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.checkpointed import Checkpointed, Parts
from pubteam_rl.learners.config import LearnerConfig
from pubteam_rl.learners.memory.replay import Replay
from pubteam_rl.learners.memory.reservoir import Reservoir
from pubteam_rl.learners.memory.smoothing import MovingAverage
from pubteam_rl.learners.payoff_scale import LARGEST_TARGET, PayoffScale
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.learners.sampling.episodes import Actor, play_hands
from pubteam_rl.learners.sampling.sampler import Sampler
from pubteam_rl.learners.trainer import Trainer
from pubteam_rl.policies.playout import play_sample
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.schema import between, positive

# Only the differences between a step's action values pick the action, so their level counts less.
_LEVEL_WEIGHT = 0.1
_WALKERS_EXPLORATION = 0.5


@dataclass(frozen=True, kw_only=True)
class NfspConfig(LearnerConfig):
    """The settings of `conf/algo/nfsp.yaml`."""

    backup: Literal["expected", "sampled"]
    num_envs: int = between(2, 1_000_000)
    anticipation: float = between(0, 1)
    study_response: float = between(0.01, 1)
    epsilon: float = between(0, 1)
    q_steps: int = between(1, 10_000)
    policy_steps: int = between(1, 10_000)
    policy_learning_rate: float = positive()
    sample_size: int = between(1, 10_000_000)
    average_power: float = between(0, 5)
    smoothing: float = between(0, 1)
    replay_span: float = positive()
    replay_capacity: int = between(1, 10_000_000)


class Nfsp(Checkpointed):
    """In each iteration, a batch of hands is played, and each side fits its two networks."""

    def __init__(self, game: Game, config: NfspConfig, context: Context) -> None:
        self.iteration, self.rng, scale = 0, context.generator(), PayoffScale(game)
        hands = max(context.cluster.share(config.num_envs), 2)
        self._env = FoldedEnv(game, hands, split_beliefs=True)
        self._env.rng, self._all_hands = self.rng, hands * context.cluster.size
        self._team, self._adversary = (
            _Player(side, config, context, self.rng, scale) for side in self._env.sides
        )
        self.parts = Parts(team=self._team.parts, adversary=self._adversary.parts, scale=scale)

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        players, iteration = (self._team, self._adversary), self.iteration
        actors = [player.actor(self._env.num_envs) for player in players]
        returns = play_hands(self._env, actors)  # each actor keeps what it saw
        diagnostics = {"episodes": float(iteration * self._all_hands)}
        for own, other, actor in zip(players, players[::-1], actors, strict=True):
            targets = own.backup.targets(other, actor, returns, iteration)
            diagnostics[f"{own.name}_loss"] = own.fit_values(*targets, iteration)
            diagnostics[f"{own.name}_policy_loss"] = own.fit_average(actor, iteration)
        return diagnostics

    def strategy(self) -> Strategy:
        return self._team.reported.probabilities, self._adversary.reported.probabilities


class _Player:
    """One side's networks.

    Attributes:
        values: the Q network, whose greedy policy is the best response.
        average: the average policy.
        reported: the same, or with `smoothing`, a moving average of its weights.
    """

    def __init__(
        self,
        side: Side,
        config: NfspConfig,
        context: Context,
        rng: np.random.Generator,
        scale: PayoffScale,
    ) -> None:
        self.side, self.name = side, SIDE_NAMES[side.index]
        self.config, self.rng, self.scale, self.cluster = config, rng, scale, context.cluster
        role = f"{self.name}'s Q"
        self.values = config.new_head(side, role, context)
        self._value_trainer = Trainer(self.values.network, role, config.batch_size, self.cluster)
        self.backup = _ExpectedBackup(self) if config.backup == "expected" else _SampledBackup(self)
        role = f"{self.name}'s policy"
        self.average = self.reported = config.new_head(side, role, context)
        self._policy_trainer = Trainer(self.average.network, role, config.batch_size, self.cluster)
        self._reservoir = Reservoir(side, config.reservoir_capacity, "actions")
        self._smoothing = None
        if config.smoothing:
            self.reported = config.new_head(side, role, context)
            twins = self.reported.network, self.average.network
            self._smoothing = MovingAverage(*twins, config.smoothing)
        self.parts = Parts(
            values=self._value_trainer,
            backup=self.backup.memory,
            average=self._policy_trainer,
            reservoir=self._reservoir,
            smoothed=self._smoothing,
        )

    def respond(self, steps: Steps) -> Array:
        """Play the action with the highest Q value: [B, A]."""
        scores = np.where(steps.legal, self.values.scores(steps), -np.inf)
        return np.eye(scores.shape[1]).take(scores.argmax(axis=1), axis=0)

    def actor(self, hands: int) -> Actor:
        """Choose, for each hand of a batch, between the average policy and the best response.

        The sides take turns to *study* a hand, and explore only then. Were both to explore in
        the same hand, each would learn to beat the other's mistakes.
        """
        config, studies = self.config, np.arange(hands) % 2 == self.side.index
        share = np.where(studies, config.study_response, config.anticipation)
        responds, average = self.rng.random(hands) < share, self.average.probabilities
        return Actor(self.side, average, self.respond, responds, studies, config.epsilon, self.rng)

    def fit_values(self, steps: Steps, targets: Array, weights: Array, iteration: int) -> float:
        """Fit the Q network to targets [B, A] with weights [B, A], and return the loss."""
        return self._value_trainer.fit(
            value_loss,
            self.values.encode(steps),
            (targets, weights),
            updates=self.config.q_steps,
            rate=self.config.learning_rate * self.config.decay(iteration),
            rng=self.rng,
        )

    def fit_average(self, actor: Actor, iteration: int) -> float:
        """Store the best response's choices, and fit the average policy to a sample of all."""
        config, rows = self.config, self.cluster.share(self.config.sample_size)
        self._reservoir.add(*actor.responses(), iteration, self.rng)
        steps, actions, ages = self._reservoir.sample(rows, self.rng)
        chosen = np.eye(self.side.game.num_actions).take(actions, axis=0)
        weights = (ages.astype(np.float64) / iteration) ** config.average_power
        steps, counts = steps.pool(chosen * weights[:, None])
        # The square root keeps rare steps from being drowned by common ones.
        counts = counts / np.sqrt(counts.sum(axis=1, keepdims=True))
        loss = self._policy_trainer.fit(
            policy_loss,
            self.average.encode(steps),
            (counts, steps.legal),
            updates=config.policy_steps,
            rate=config.policy_learning_rate * config.decay(iteration),
            rng=self.rng,
        )
        if self._smoothing:
            self._smoothing.follow(iteration)
        return loss


class _ExpectedBackup:
    """Values an action by greedy play from there on, summed over all public outcomes."""

    def __init__(self, player: _Player) -> None:
        self._player, self._budget = player, player.cluster.share(player.config.budget)
        self.memory = Sampler(player.side, self._budget, 1, _WALKERS_EXPLORATION)

    def targets(
        self, other: _Player, actor: Actor, returns: Array, iteration: int
    ) -> tuple[Steps, Array, Array]:
        """Return steps near the best response's path, with their targets and weights [B, A]."""
        own, reach = self._player, self._anticipate(other)
        payoffs = sink_values(own.side, other.side, reach, own.scale.middle) / own.scale.unit
        self.memory.sample(own.respond, own.rng)
        steps, advantages = self.memory.advantages(payoffs, own.values.independent)
        return steps, advantages, steps.legal

    def _anticipate(self, other: _Player) -> Array:
        """Estimate the realization [sinks] of a side's average, mixed with its best response."""
        plans = max(8 * self._budget / max(len(other.side.sequences.node), 1), 1) ** 2
        average, response = (
            play_sample(other.side, policy, plans, 16 * other.config.budget, other.rng).realization
            for policy in (other.average.probabilities, other.respond)
        )
        return average + other.config.anticipation * (response - average)


class _SampledBackup:
    """Values an action from the transitions and rewards that the hands have shown."""

    def __init__(self, player: _Player) -> None:
        self._player, self.memory = player, Replay(player.side, player.config.replay_capacity)

    def targets(
        self, other: _Player, actor: Actor, returns: Array, iteration: int
    ) -> tuple[Steps, Array, Array]:
        """Return steps of recent hands, with their targets and weights [B, A]."""
        own, config = self._player, self._player.config
        rewards = own.side.sign * (returns - own.scale.middle) / own.scale.unit
        # A memory that lengthens as the averages settle trades lag for precision.
        fade = math.exp(-1 / (config.replay_span * iteration**0.5))
        self.memory.add(*actor.transitions(rewards, own.values.independent), fade)
        draws = config.q_steps * own.cluster.share(config.batch_size)
        guesses = own.values.scores(self.memory.steps)
        steps, targets, weights = self.memory.sample(guesses, draws, own.rng)
        return steps, targets.clip(-LARGEST_TARGET, LARGEST_TARGET), weights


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
