"""What a network sees of a step."""

import numpy as np

from pubteam_rl.beliefs.masks import EXCLUDED, PRESCRIBED, place_masses
from pubteam_rl.beliefs.side import Side, SideArrays
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit


class StepEncoder:
    """Turns steps into rows of `size` numbers.

    A row holds the public history, the cursor, each member's possible states and belief, and the
    actions given so far. States appear one by one, and again pooled by the game's traits, which
    lets a network carry what it learns from one rank or board to the next.
    """

    def __init__(self, side: Side) -> None:
        game = side.game
        self._public = game.public_features()
        self._traits = game.state_traits()
        self._actions = game.num_actions
        states, traits, members = game.max_states, self._traits.shape[1], len(side.members)
        block = states + traits
        self.size = self._public.shape[1] + (1 + self._actions + members) * block + members * states

    def __call__(self, steps: Steps) -> tuple[Array, Array]:
        """Return the rows [B, size] in float32, and each cursor's information set [B]."""
        out = np.zeros((len(steps), self.size), np.float32)
        side, nodes, masks = steps.side.arrays, steps.nodes, steps.marks
        _encode(side, self._public, self._traits, self._actions, nodes, masks, steps.cursors, out)
        return out, steps.side.sequences.infoset_of[steps.states].astype(np.int64)


@njit(cache=True, nogil=True)
def _encode(
    side: SideArrays,
    public: Array,
    traits: Array,
    actions: int,
    nodes: Array,
    masks: Array,
    cursors: Array,
    out: Array,
) -> None:
    masses = place_masses(side, nodes, masks)
    size, kinds, members = side.size, traits.shape[1], side.num_states.shape[1]
    block = size + kinds
    cursor_at = public.shape[1]
    given_at = cursor_at + block
    belief_at = given_at + actions * block
    possible_at = belief_at + members * block
    for row in range(len(nodes)):
        node = nodes[row]
        for column in range(cursor_at):
            out[row, column] = public[node, column]
        out[row, cursor_at + cursors[row]] = 1.0
        cursor = side.first_state[node, side.mover[node]] + cursors[row]
        for k in range(kinds):
            out[row, cursor_at + size + k] = traits[cursor, k]
        total = 0.0
        for state in range(size):
            total += masses[row, state]
        for m in range(members):
            for state in range(side.num_states[node, m]):
                mark = masks[row, m * size + state]
                if mark == EXCLUDED:
                    continue
                index = side.first_state[node, m] + state
                belief = masses[row, m * size + state] / total
                out[row, possible_at + m * size + state] = 1.0
                at = belief_at + m * block
                out[row, at + state] = belief
                for k in range(kinds):
                    out[row, at + size + k] += belief * traits[index, k]
                if mark >= PRESCRIBED:
                    at = given_at + (mark - PRESCRIBED) * block
                    out[row, at + state] = 1.0
                    for k in range(kinds):
                        out[row, at + size + k] += belief * traits[index, k]
