"""What a learner with two sides keeps between iterations."""

from typing import Protocol

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.ranks.cluster import Context


class Stateful(Protocol):
    """A part of a learner that goes into its checkpoints."""

    def state_dict(self) -> State: ...

    def load_state_dict(self, state: State) -> None: ...


Parts = dict[str, Stateful]


class SelfPlay(Algorithm):
    """A learner whose state is a counter, one random stream, and each side's parts.

    A subclass fills `_parts`, the team's first. They are restored in their order.
    """

    def __init__(self, context: Context) -> None:
        self._rng, self._iteration = context.generator(), 0
        self._parts: list[Parts] = []

    def state_dict(self) -> State:
        sides = {
            side: {name: part.state_dict() for name, part in parts.items()}
            for side, parts in zip(SIDE_NAMES, self._parts, strict=True)
        }
        return sides | {"iteration": self._iteration, "rng": self._rng.bit_generator.state}

    def load_state_dict(self, state: State) -> None:
        for side, parts in zip(SIDE_NAMES, self._parts, strict=True):
            for name, part in parts.items():
                part.load_state_dict(state[side][name])
        self._iteration, self._rng.bit_generator.state = state["iteration"], state["rng"]
