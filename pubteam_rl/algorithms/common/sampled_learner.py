"""What the learners that sample episodes share: settings, the environment and checkpoints."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pubteam_rl.algorithms.common.checkpointed import Checkpointed
from pubteam_rl.algorithms.common.config import LearnerConfig, between, positive, rule
from pubteam_rl.algorithms.common.fitting_threads import fitting_threads
from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.stateful import Field, Fields, Parts
from pubteam_rl.envs.episodes import Episodes
from pubteam_rl.envs.team_env import TeamEnv
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.models.devices import find_device
from pubteam_rl.models.seat_network import Shape
from pubteam_rl.models.torch_policy import TorchPolicy
from pubteam_rl.policies.mixtures import input_size
from pubteam_rl.simulators.simulator import MOST_SIGNALS


@dataclass(frozen=True)
class SimulatedConfig(LearnerConfig):
    """`conf/algo/ppo.yaml` explains each."""

    sees_moves: bool = rule(lambda flag: flag in (True, False), "true or false")
    signals: int = between(1, MOST_SIGNALS)
    choices: int = between(1, 1_000_000)
    minibatches: int = between(1, 10_000)
    passes: int = between(1, 100)
    critic_learning_rate: float = positive()
    trace: float = between(0, 1)
    imposed: float = between(0, 1)
    sharpness: float = between(1, 1000)

    def shape(self, env: TeamEnv) -> Shape:
        """Return the shape of a network that a seat can play by."""
        simulator = env.workers.simulator
        inputs = input_size(simulator, env.spaces.signals, self.sees_moves)
        shape = Shape(inputs, env.num_actions, self.hidden, self.network, simulator.action_features)
        if simulator.engine == "compiled":
            return replace(shape, signal_rows=env.spaces.signals > 1, quick=True)
        return shape

    def shuffled(self, rows: int, rng: np.random.Generator, epochs: int = 0) -> Iterator[Array]:
        """Split the rows into random minibatches, `passes` times unless told otherwise."""
        # Drawn now, as threads share the stream.
        orders = [rng.permutation(rows) for _ in range(epochs or self.passes)]
        return (np.sort(b) for order in orders for b in np.array_split(order, self.minibatches))


class SampledLearner(Checkpointed):
    """A subclass does one iteration in `learn`, and gives its networks and buffers to `keep`.

    Args:
        signals: for the environment, if not `config.signals`.

    Attributes:
        threads: they run updates that change nothing in common.
        decisions: how many it has learned from, since it was made or resumed.
    """

    def __init__(
        self, game: Game, config: SimulatedConfig, context: Context, signals: int = 0
    ) -> None:
        find_device(context.device)
        workers = context.workers(game)
        workers.probe = context.processes.broadcast(workers.probe)
        if context.rehearses:
            workers.simulator.warn(config.sees_moves)
            _rehearse(type(self), game, config, context)
        self.context, self.rng, self._per_iteration = context, context.generator(), config.choices
        self.env = TeamEnv(game, signals or config.signals, self.rng, workers)
        self.threads = fitting_threads(context, config.network)
        self._imposed, self._sharpness = config.imposed, config.sharpness
        self.iteration = self.episodes = self.moves = self.decisions = 0

    @abstractmethod
    def learn(self) -> dict[str, float]:
        """Do iteration `iteration`, from 1, and return its diagnostics."""

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        diagnostics, ranks = self.learn(), self.context.processes.size
        return diagnostics | {"hands": self.episodes * ranks, "moves": self.moves * ranks}

    def rollout(
        self, policy: object, exploration: float, sides: Sequence[int] = (TEAM, ADVERSARY)
    ) -> Episodes:
        """Play this rank's share of an iteration, with so many uniform decisions in an episode."""
        count = self.context.processes.share(self.env.episodes_for(self._per_iteration))
        share = min(exploration / self.env.workers.probe.decisions_per_episode, 0.5)
        batch = self.env.rollout(policy, count, sides, share, self._imposed).ragged
        self.episodes += count
        self.moves += batch.moves
        self.decisions += len(batch.decisions)
        return batch

    def sharpened(self, policy: TorchPolicy) -> tuple[TorchPolicy, TorchPolicy]:
        """Return a built-in network's policy for both sides, with its logits times `sharpness`."""
        if self._sharpness != 1:
            network: Any = deepcopy(policy.module)
            network.scale_scores(self._sharpness)
            policy = TorchPolicy(network, self.env)
        return policy, policy

    def keep(self, **parts: Any) -> None:
        """Name what checkpoints hold, as `load_networks` also does."""
        self.parts = Parts(**parts)

    def fields(self) -> Fields:
        counts = {"hands": Field("episodes"), "moves": Field("moves")}
        return super().fields() | {"shop": counts} | self.env.fields()

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict({"probe": None} | state)


def _rehearse(make: Any, game: Game, config: SimulatedConfig, context: Context) -> None:
    """Run a throwaway learner for a moment, which keeps compiling off the run's clock."""
    alone = replace(context, device="cpu", processes=ProcessGroup(), threads=1, rehearses=False)
    learner = make(game, replace(config, choices=256, network={}), alone)
    workers = context.workers(game)
    usual, workers.step_seconds = workers.step_seconds, 0.0
    for _ in range(2 if workers.probe.is_ordinary else 1):
        learner.advance()
    workers.step_seconds = usual
