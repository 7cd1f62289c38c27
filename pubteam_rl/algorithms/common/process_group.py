"""The processes that share one run. Alone, a process is a process group of one."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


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
    """Where a learner runs, and its source of randomness."""

    seed: int = 0
    device: str = "cpu"
    processes: ProcessGroup = field(default_factory=ProcessGroup)
    threads: int = 1

    def generator(self) -> np.random.Generator:
        """Return this process's own random stream."""
        return np.random.default_rng([self.seed, self.processes.rank])
