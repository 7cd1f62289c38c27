"""Where NFSP gets its Q targets and its best response's choices: the game's model, or episodes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pubteam_rl.algorithms.belief.episodes import Actor, play_episodes
from pubteam_rl.algorithms.belief.fitted_head import BeliefConfig
from pubteam_rl.algorithms.belief.replay import Replay
from pubteam_rl.algorithms.belief.sampler import Sampler
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.beliefs.payoff_scale import LARGEST_TARGET, PayoffNormaliser
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import between, positive
from pubteam_rl.core.stateful import Field, Fields
from pubteam_rl.envs.folded import FoldedEnv
from pubteam_rl.models.heads import PrescriptionHead
from pubteam_rl.policies.playout import play_sample
from pubteam_rl.policies.policy import uniform

_EXPLORATION = 0.5
_SMALL_GAP, _GAP_SCALE = 0.01, 0.3  # in the units of a `PayoffNormaliser`


@dataclass(frozen=True, kw_only=True)
class BackupConfig(BeliefConfig):
    """`conf/algo/nfsp.yaml` explains each."""

    anticipation: float = between(0, 1)
    anticipation_decay: float | None = positive()
    average_power: float = between(0, 5)
    q_steps: int = between(1, 10_000)
    num_envs: int = between(2, 1_000_000)
    study_response: float = between(0.01, 1)
    epsilon: float = between(0, 1)
    replay_span: float = positive()
    replay_capacity: int = between(1, 10_000_000)

    def response_share(self, iteration: int) -> float:
        """Return the share of its latest response in the play that a side is expected to show.

        It looks ahead to where the average is going, so it must fade as the average slows down.
        """
        return self.anticipation / (1 + iteration / (self.anticipation_decay or math.inf))


class Player(Protocol):
    """What a backup needs of one side."""

    side: Side
    values: PrescriptionHead
    average: PrescriptionHead

    def respond(self, steps: Steps) -> Array: ...


class Backup(ABC):
    """Serves both players, the team first.

    Attributes:
        memories: what goes into checkpoints, for each side.
    """

    memories: Sequence[Any]

    def __init__(
        self,
        players: Sequence[Player],
        config: BackupConfig,
        context: Context,
        rng: np.random.Generator,
        scale: PayoffNormaliser,
    ) -> None:
        self._players, self._config, self._processes = players, config, context.processes
        self._rng, self._scale = rng, scale
        self._set_up()

    @abstractmethod
    def _set_up(self) -> None: ...

    def begin(self, iteration: int) -> dict[str, float]:
        """Do what an iteration needs for both sides at once, and return its diagnostics."""
        return {"episodes": 0.0}

    @abstractmethod
    def targets(self, side: int, iteration: int) -> tuple[Steps, Array, Array]:
        """Return steps for the Q network, with their targets and weights [B, A]."""

    @abstractmethod
    def responses(self, side: int, iteration: int) -> tuple[Steps, Array]:
        """Return steps that the best response comes to, and its actions there [B] in uint8."""

    def resume(self, iteration: int) -> None:  # noqa: B027
        """Remake what checkpoints leave out, once the networks and the memories are restored."""


class ExpectedBackup(Backup):
    """Values an action by greedy play from there on, summed over all public outcomes.

    A response is one pure plan, so a single traversal shows all of it, and no episodes are dealt.
    """

    memories: "list[_Responses]"

    def _set_up(self) -> None:
        budget = self._processes.share(self._config.budget)
        self.memories = [_Responses(player.side, budget) for player in self._players]

    def targets(self, side: int, iteration: int) -> tuple[Steps, Array, Array]:
        own, other, scale = self._players[side], self._players[1 - side], self._scale
        reach = self.memories[1 - side].anticipated(self._config.response_share(iteration))
        payoffs = evaluate_terminals(own.side, other.side, reach, scale.middle) / scale.unit
        steps, advantages = self.memories[side].advantages(payoffs, own.values.independent)
        # Only the best action matters, and near an equilibrium it leads by very little. So the
        # network's precision goes to the small gaps, and large ones count by their logarithm.
        best = np.where(steps.legal, advantages, -np.inf).max(axis=1, keepdims=True)
        gaps = (advantages - best) * steps.legal
        return steps, _GAP_SCALE * np.arcsinh(gaps / _SMALL_GAP), steps.legal

    def responses(self, side: int, iteration: int) -> tuple[Steps, Array]:
        memory = self.memories[side]
        memory.sample(self._players[side].respond, self._rng)
        memory.add_latest(float(iteration) ** self._config.average_power)
        steps, flows = memory.traversal.played()
        return steps, flows.argmax(axis=1).astype(np.uint8)

    def resume(self, iteration: int) -> None:
        for player, memory in zip(self._players, self.memories, strict=True):
            memory.repeat(player.respond if iteration else uniform)
            if iteration and not memory.weight:  # format 2 has only the average network
                budget, power = self._config.budget, self._config.average_power
                policy, rng = player.average.probabilities, np.random.default_rng(iteration)
                memory.mean = play_sample(player.side, policy, budget, 64 * budget, rng).realization
                memory.weight = iteration ** (power + 1) / (power + 1)


class _Responses(Sampler):
    """The traversal of a side's latest response, and the mean realization of all so far."""

    def __init__(self, side: Side, budget: int) -> None:
        super().__init__(side, budget, 1, _EXPLORATION)
        self.mean, self.weight = self.traversal.realization.copy(), 0.0

    def add_latest(self, weight: float) -> None:
        self.weight += weight
        self.mean = self.anticipated(weight / self.weight)

    def anticipated(self, share: float) -> Array:
        return self.mean + share * (self.traversal.realization - self.mean)

    def fields(self) -> Fields:
        return super().fields() | {"mean": Field("mean", -math.inf), "weight": Field("weight")}

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict(state if "mean" in state else self.state_dict() | state)


class SampledBackup(Backup):
    """Values an action from the transitions and rewards that dealt episodes have shown."""

    memories: list[Replay]

    def _set_up(self) -> None:
        episodes = max(self._processes.share(self._config.num_envs), 2)
        self._env = FoldedEnv(self._players[0].side.game, episodes, split_beliefs=True)
        self._env.rng = self._rng
        self.memories = [Replay(p.side, self._config.replay_capacity) for p in self._players]

    def begin(self, iteration: int) -> dict[str, float]:
        self._actors = [self._actor(player, iteration) for player in self._players]
        self._returns = play_episodes(self._env, self._actors)  # each actor keeps what it saw
        return {"episodes": float(iteration * self._env.num_envs * self._processes.size)}

    def _actor(self, own: Player, iteration: int) -> Actor:
        """Choose, for each episode, between the average policy and the best response.

        The sides take turns to *study* an episode, and explore only then. Were both to explore in
        the same episode, each would learn to beat the other's mistakes.
        """
        config, episodes, rng = self._config, self._env.num_envs, self._rng
        studies = np.arange(episodes) % 2 == own.side.index
        share = np.where(studies, config.study_response, config.response_share(iteration))
        responds, average = rng.random(episodes) < share, own.average.probabilities
        return Actor(own.side, average, own.respond, responds, studies, config.epsilon, rng)

    def targets(self, side: int, iteration: int) -> tuple[Steps, Array, Array]:
        own, memory, config = self._players[side], self.memories[side], self._config
        rewards = own.side.sign * (self._returns - self._scale.middle) / self._scale.unit
        # A memory that lengthens as the averages settle trades lag for precision.
        fade = math.exp(-1 / (config.replay_span * iteration**0.5))
        memory.add(*self._actors[side].transitions(rewards, own.values.independent), fade)
        draws = config.q_steps * self._processes.share(config.batch_size)
        steps, targets, weights = memory.sample(own.values.scores(memory.steps), draws, self._rng)
        return steps, targets.clip(-LARGEST_TARGET, LARGEST_TARGET), weights

    def responses(self, side: int, iteration: int) -> tuple[Steps, Array]:
        return self._actors[side].responses()


BACKUPS: dict[str, type[Backup]] = {"expected": ExpectedBackup, "sampled": SampledBackup}
