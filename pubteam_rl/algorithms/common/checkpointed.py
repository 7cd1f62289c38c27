"""A learner that is saved part by part, and the check of the steps that its buffers hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pubteam_rl.beliefs.masks import PRESCRIBED, place_masses
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.errors import UserError
from pubteam_rl.core.stateful import Field, Fields, Parts, Stateful, require_sound, stored_array


class Checkpointed(Stateful, Algorithm):
    """An algorithm whose checkpoints hold these three attributes, which a subclass sets."""

    iteration: int
    rng: np.random.Generator
    parts: Parts

    def fields(self) -> Fields:
        return {"iteration": Field("iteration"), "rng": self.rng} | self.parts.fields()

    def load_state_dict(self, state: State) -> None:
        try:
            super().load_state_dict(state)
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise UserError(f"the checkpoint is damaged, or of another game: {error}") from error


def stored_steps(side: Side, columns: Mapping[str, Any]) -> Steps:
    """Return the steps that `Steps.columns` gave, if the side can come to such steps."""
    arrays, last_mark = side.arrays, PRESCRIBED + side.game.num_actions - 1
    nodes = stored_array(columns, "nodes", np.int32, (None,), 0, len(arrays.mover) - 1)
    shape = len(nodes), len(side.members) * arrays.size
    masks = stored_array(columns, "marks", np.uint8, shape, 0, last_mark)
    cursors = stored_array(columns, "cursors", np.int32, nodes.shape, least=0)
    require_sound((arrays.mover[nodes] >= 0).all(), "nodes")
    require_sound((cursors < arrays.num_states[nodes, arrays.mover[nodes]]).all(), "cursors")
    steps = Steps(side, nodes, masks, cursors)
    require_sound((arrays.num_legal[steps.states] > 1).all(), "cursors")
    for first in range(0, len(steps), 65_536):  # a belief's masses take eight times its memory
        some = steps[first : first + 65_536]
        require_sound(place_masses(arrays, some.nodes, some.marks).any(axis=1).all(), "marks")
    return steps
