"""The interface that every algorithm offers to the run loop."""

from abc import ABC, abstractmethod
from typing import Any

# Nested dictionaries, lists and tuples, whose leaves are arrays, tensors or JSON data.
State = dict[str, Any]


class Algorithm(ABC):
    """Something that improves a strategy for both sides, one iteration at a time.

    Attributes:
        finished: set by an algorithm that has nothing left to do.
        stalled: set with `finished` by a solver whose precision ran out before it proved the value.
        keeps_deadline: whether `advance` cuts itself short by `deadline.seconds_left()`. If not,
            the run loop starts no iteration that it expects to overrun.
    """

    finished = False
    stalled = False
    keeps_deadline = False

    @abstractmethod
    def advance(self) -> dict[str, float]:
        """Do one iteration, and return any diagnostics worth logging."""

    @abstractmethod
    def strategy(self) -> tuple[Any, Any]:
        """Return the team's and the adversary's policy so far. This must not affect training."""

    def state_dict(self) -> State:
        """Return all that is needed to go on exactly as if never stopped.

        An algorithm that returns nothing gets no checkpoints.
        """
        return {}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        raise NotImplementedError(f"{type(self).__name__} cannot be resumed")
