"""The processes that share one run. Alone, a process is a process group of one."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.games import Game

T = TypeVar("T")
_STEP_SHARE = 1 / 60  # of a run's seconds, for the episodes of a slow game's iteration
_LONGEST_STEP = 20.0  # seconds; a signal waits for the end of an iteration


class ProcessGroup:
    """A process group of one, and the interface of larger ones."""

    rank = 0
    size = 1

    def share(self, amount: int) -> int:
        """Return this process's part of some work."""
        return -(-amount // self.size)

    def average(self, tensor: Any) -> None:
        """Replace a tensor by its mean over all processes."""

    def broadcast(self, value: T) -> T:
        """Return rank 0's value."""
        return value

    def gather(self, value: T) -> list[T]:
        """Return every process's value on rank 0, and nothing elsewhere."""
        return [value]

    def scatter(self, values: list[T]) -> T:
        """Return this process's entry of rank 0's list."""
        return values[0]

    def close(self) -> None:
        """Leave the group."""


@dataclass(frozen=True)
class Context:
    """Where a learner runs, and its source of randomness.

    Attributes:
        seconds: the run's budget.
        rehearses: whether a learner that samples episodes compiles its loops as it is made.
    """

    seed: int = 0
    device: str = "cpu"
    processes: ProcessGroup = field(default_factory=ProcessGroup)
    threads: int = 1
    seconds: float = math.inf
    rehearses: bool = True
    _workers: dict[Game, RolloutWorkers] = field(default_factory=dict, compare=False, repr=False)

    def workers(self, game: Game) -> RolloutWorkers:
        """Return the run's rollout workers, which its learner and its scorer share."""
        if game not in self._workers:
            step_seconds = min(_STEP_SHARE * self.seconds, _LONGEST_STEP)
            self._workers[game] = RolloutWorkers(game, self.threads, step_seconds)
        return self._workers[game]

    def generator(self) -> np.random.Generator:
        """Return this process's own random stream."""
        return np.random.default_rng([self.seed, self.processes.rank])
