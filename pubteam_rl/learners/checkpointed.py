"""Save a learner part by part, and check what comes back, as compiled code trusts its indices."""

import math
import sys
from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.marks import PRESCRIBED, place_masses
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.errors import UserError, require

Number = TypeVar("Number", int, float)


class Stateful(Protocol):
    """A part of a learner that goes into its checkpoints."""

    def state_dict(self) -> State: ...

    def load_state_dict(self, state: State) -> None: ...


class Parts:
    """Named parts that are saved and restored as one."""

    def __init__(self, **parts: Stateful | None) -> None:
        self._parts = {name: part for name, part in parts.items() if part is not None}

    def state_dict(self) -> State:
        """Return each part's state."""
        return {name: part.state_dict() for name, part in self._parts.items()}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        for name, part in self._parts.items():
            part.load_state_dict(state[name])


class Checkpointed(Algorithm):
    """An algorithm whose checkpoints hold these three attributes, which a subclass sets."""

    iteration: int
    rng: np.random.Generator
    parts: Parts

    def state_dict(self) -> State:
        own = {"iteration": self.iteration, "rng": self.rng.bit_generator.state}
        return self.parts.state_dict() | own

    def load_state_dict(self, state: State) -> None:
        try:
            self.iteration = stored_number(state, "iteration", int)
            self.rng.bit_generator.state = state["rng"]
            self.parts.load_state_dict(state)
        except (TypeError, AttributeError, OverflowError) as error:
            raise UserError(f"the checkpoint is damaged: {error}") from error


def stored_number(
    state: State, name: str, kind: type[Number], least: float = 0, most: float = sys.float_info.max
) -> Number:
    """Return a number of a checkpoint, if it is within a closed range."""
    value = state[name]
    _require_sound(isinstance(value, kind | int) and least <= value <= most, name)
    return kind(value)


def stored_array(
    state: Mapping[str, Any],
    name: str,
    dtype: type[np.generic],
    shape: tuple[int | None, ...],
    least: float = -math.inf,
    most: float = math.inf,
) -> Array:
    """Return a copy of a finite array within a closed range. None stands for any length."""
    value = state[name]
    _require_sound(
        isinstance(value, np.ndarray)
        and np.can_cast(value.dtype, dtype)
        and value.ndim == len(shape)
        and all(wanted in (None, got) for wanted, got in zip(shape, value.shape, strict=True))
        and np.isfinite(value).all()
        and (value.size == 0 or least <= value.min() <= value.max() <= most),
        name,
    )
    return np.array(value, dtype, order="C")


def stored_steps(side: Side, columns: Mapping[str, Any]) -> Steps:
    """Return the steps that `Steps.columns` gave, if the side can come to such steps."""
    arrays, last_mark = side.arrays, PRESCRIBED + side.game.num_actions - 1
    nodes = stored_array(columns, "nodes", np.int32, (None,), 0, len(arrays.mover) - 1)
    shape = len(nodes), len(side.members) * arrays.size
    marks = stored_array(columns, "marks", np.uint8, shape, 0, last_mark)
    cursors = stored_array(columns, "cursors", np.int32, nodes.shape, least=0)
    _require_sound((arrays.mover[nodes] >= 0).all(), "nodes")
    _require_sound((cursors < arrays.num_states[nodes, arrays.mover[nodes]]).all(), "cursors")
    steps = Steps(side, nodes, marks, cursors)
    _require_sound((arrays.num_legal[steps.states] > 1).all(), "cursors")
    for first in range(0, len(steps), 65_536):  # a belief's masses take eight times its memory
        some = steps[first : first + 65_536]
        _require_sound(place_masses(arrays, some.nodes, some.marks).any(axis=1).all(), "marks")
    return steps


def _require_sound(condition: object, name: str) -> None:
    require(condition, f"the checkpoint is damaged, or of another game: {name!r} does not fit")
