"""Neural fictitious self-play on the coordinator's steps.

Each side learns a best response by Q-learning, and its average policy by imitating that response.
Every hand of the batch is played in lockstep, so no Python loop runs over episodes.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from torch import Tensor

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import sink_values
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.env.folded import FoldedEnv
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.config import LearnerConfig
from pubteam_rl.learners.fitting import Trainee
from pubteam_rl.learners.memory.replay import Replay
from pubteam_rl.learners.memory.reservoir import Reservoir
from pubteam_rl.learners.memory.smoothing import SmoothedHead
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.learners.sampling.episodes import Actor, play_hands
from pubteam_rl.learners.sampling.sampler import Sampler, payoff_unit
from pubteam_rl.learners.self_play import Parts, SelfPlay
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


class Nfsp(SelfPlay):
    """In each iteration, every environment plays one hand, and then all four networks learn."""

    def __init__(self, game: Game, config: NfspConfig, context: Context) -> None:
        super().__init__(context)
        hands = max(context.cluster.share(config.num_envs), 2)
        self._env = FoldedEnv(game, hands, split_beliefs=True)
        self._env.rng = self._rng
        self._config, self._hands = config, hands * context.cluster.size
        self.agents = [_Agent(side, config, context, self._rng) for side in self._env.sides]
        self._parts = [agent.parts for agent in self.agents]

    def advance(self) -> dict[str, float]:
        self._iteration += 1
        iteration, actors = self._iteration, [a.actor(self._env.num_envs) for a in self.agents]
        returns = play_hands(self._env, actors)
        diagnostics = {"episodes": float(iteration * self._hands)}
        for own, other in (self.agents, self.agents[::-1]):
            name, actor = SIDE_NAMES[own.side.index], actors[own.side.index]
            if self._config.backup == "sampled":
                targets = own.sampled_targets(actor, returns, iteration)
            else:
                targets = own.expected_targets(other)
            diagnostics[f"{name}_loss"] = own.learn_values(*targets, iteration)
            diagnostics[f"{name}_policy_loss"] = own.learn_average(actor, iteration)
        return diagnostics

    def strategy(self) -> Strategy:
        return self.agents[0].policy, self.agents[1].policy


class _Agent:
    """One side's Q network and average-policy network, with their memories.

    Attributes:
        policy: the average policy that is reported.
    """

    def __init__(
        self, side: Side, config: NfspConfig, context: Context, rng: np.random.Generator
    ) -> None:
        self.side, self._config, self._rng, self._share = side, config, rng, context.cluster.share
        name = SIDE_NAMES[side.index]
        self.values = Trainee(side, config, context, f"{name}'s Q")
        self.average = Trainee(side, config, context, f"{name}'s policy")
        self._reservoir = Reservoir(side, config.reservoir_capacity, "actions")
        self._plans = max(8 * self._share(config.budget) / max(len(side.sequences.node), 1), 1) ** 2
        self.parts: Parts = {
            "values": self.values,
            "average": self.average,
            "reservoir": self._reservoir,
        }
        if config.backup == "sampled":
            self.parts["replay"] = self._replay
        else:
            self.parts["sampler"] = self._sampler
        self._smoothed = None
        if config.smoothing:
            self._smoothed = SmoothedHead(self.average.head, config.smoothing)
            self.parts["smoothed"] = self._smoothed
        self.policy = (self._smoothed or self.average).head.probabilities

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self.side, self._config.replay_capacity)

    @cached_property
    def _sampler(self) -> Sampler:
        budget = self._share(self._config.budget)
        return Sampler(self.side, self.respond, budget, 1, _WALKERS_EXPLORATION)

    def respond(self, steps: Steps) -> Array:
        """Play the action with the highest Q value: [B, A]."""
        scores = np.where(steps.legal, self.values.head.scores(steps), -np.inf)
        return np.eye(scores.shape[1]).take(scores.argmax(axis=1), axis=0)

    def actor(self, hands: int) -> Actor:
        """Choose how to play a batch of hands.

        The sides take turns to *study* a hand, and explore only then. Were both to explore in
        the same hand, each would learn to beat the other's mistakes.
        """
        config, studies = self._config, np.arange(hands) % 2 == self.side.index
        share = np.where(studies, config.study_response, config.anticipation)
        responds, average = self._rng.random(hands) < share, self.average.head.probabilities
        return Actor(self.side, average, self.respond, responds, studies, config.epsilon, self._rng)

    def anticipated_realization(self) -> Array:
        """Estimate the realization [sinks] of the average, mixed with the best response."""
        average, response = (
            play_sample(
                self.side, policy, self._plans, 16 * self._config.budget, self._rng
            ).realization
            for policy in (self.average.head.probabilities, self.respond)
        )
        return average + self._config.anticipation * (response - average)

    def expected_targets(self, other: "_Agent") -> tuple[Steps, Array, Array]:
        """Value each action by greedy play from there on, summed over all public outcomes."""
        values = sink_values(self.side, other.side, other.anticipated_realization())
        self._sampler.sample(self._rng)
        steps, advantages = self._sampler.advantages(values, self.values.head.independent)
        return steps, advantages, steps.legal

    def sampled_targets(
        self, actor: Actor, returns: Array, iteration: int
    ) -> tuple[Steps, Array, Array]:
        """Value each action from the transitions and rewards that the hands have shown."""
        config, head, game = self._config, self.values.head, self.side.game
        rewards = self.side.sign * (returns - sum(game.payoff_range) / 2) / payoff_unit(game)
        # A memory that lengthens as the averages settle trades lag for precision.
        fade = math.exp(-1 / (config.replay_span * iteration**0.5))
        self._replay.add(*actor.transitions(rewards, head.independent), fade)
        draws = config.q_steps * self._share(config.batch_size)
        return self._replay.sample(head.scores(self._replay.steps), draws, self._rng)

    def learn_values(self, steps: Steps, targets: Array, weights: Array, iteration: int) -> float:
        """Fit the Q network to targets [B, A] with weights [B, A], and return the loss."""
        config, wanted = self._config, np.stack([targets, weights], axis=1)
        rate = config.learning_rate * config.decay(iteration)
        return self.values.fit(steps, wanted, _squared_error, config.q_steps, rate, self._rng)

    def learn_average(self, actor: Actor, iteration: int) -> float:
        """Store the best response's choices, and fit the average policy to a sample of all."""
        config, (steps, actions) = self._config, actor.responses()
        self._reservoir.add(steps, actions, iteration, self._rng)
        steps, actions, ages = self._reservoir.sample(self._share(config.sample_size), self._rng)
        chosen = np.eye(self.side.game.num_actions).take(actions, axis=0)
        weights = (ages.astype(np.float64) / iteration) ** config.average_power
        steps, counts = steps.pool(chosen * weights[:, None])
        visits = counts.sum(axis=1, keepdims=True).repeat(counts.shape[1], axis=1)
        # Square roots keep rare steps from being drowned by common ones.
        wanted = np.stack([counts / visits, np.sqrt(visits), np.where(steps.legal, 0, -np.inf)], 1)
        rate = config.policy_learning_rate * config.decay(iteration)
        loss = self.average.fit(steps, wanted, _cross_entropy, config.policy_steps, rate, self._rng)
        if self._smoothed:
            self._smoothed.follow(iteration)
        return loss


def _squared_error(scores: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    errors = scores - targets
    level = (errors * weights).sum(dim=1, keepdim=True) / weights.sum(dim=1, keepdim=True)
    return errors.sub_(level, alpha=1 - _LEVEL_WEIGHT).mul_(weights)


def _cross_entropy(scores: Tensor, shares: Tensor, weights: Tensor, mask: Tensor) -> Tensor:
    return (scores + mask).softmax(dim=1).sub_(shares).mul_(weights)
