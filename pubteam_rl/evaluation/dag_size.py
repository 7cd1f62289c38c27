"""Estimate the size of a belief DAG without building any of it."""

import numpy as np

from pubteam_rl.beliefs.masks import EXCLUDED, POSSIBLE, split
from pubteam_rl.beliefs.side import DONE, Side, SideArrays
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit, subroutine

_HUGE = 1e150


def estimate_edges(side: Side) -> float:
    """Return about how many edges the side's belief DAG has.

    At each node this counts the sets of private states that pure plans can leave possible. It is
    close on poker, and errs upwards where beliefs split further than their widest form does.
    """
    arrays, members = side.arrays, len(side.members)
    if members == 1:
        return 2.0 * int(arrays.num_states.sum())
    everything = np.full((1, members * arrays.size), POSSIBLE, np.uint8)
    cells = arrays.size, side.game.num_actions + 1
    room = np.ones(arrays.size), np.zeros(arrays.size, bool), np.ones(cells), np.zeros(cells, bool)
    return _estimate(arrays, side.game.tree.parent, everything, room)


@njit(cache=True)
def _estimate(side: SideArrays, parent: Array, everything: Array, room: tuple[Array, ...]) -> float:
    members, size, width = side.num_states.shape[1], side.size, everything.shape[1]
    parts, scratch = np.empty((size, width), np.uint8), np.empty((2, width), np.int32)
    below = np.empty(len(parent))  # a bound on each child's beliefs, from the prescriptions above
    total = 0.0
    for node in range(len(parent)):
        children, mover = side.first_child[node + 1] - side.first_child[node], side.mover[node]
        if node and side.mover[parent[node]] == DONE:
            continue
        sets = _count_sets(side, parent, node, everything, 0, False, room)
        beliefs = below[parent[node]] if node else 1.0
        passed = min(beliefs, sets)
        if mover == DONE:
            joint = side.joint_range[node, 1] - side.joint_range[node, 0]
            total += passed * max(joint / 2**members / (1 if sets <= beliefs else size), 1)
        elif mover < 0:
            total += passed * children
        else:
            passed = 0.0
            for part in range(split(side, node, everything, 0, parts, scratch)):
                passed += _count_sets(side, parent, node, parts, part, True, room)
            total += passed * (children + 1)
        below[node] = passed
    return total


@subroutine
def _count_sets(
    side: SideArrays,
    parent: Array,
    node: int,
    masks: Array,
    row: int,
    prescribe: bool,
    room: tuple[Array, ...],
) -> float:
    """Count the beliefs within `masks[row]`; with `prescribe`, each once for every prescription."""
    ways, avoidable, by_action, forced = room  # the last two are all 1 and False between uses
    total = 1.0
    for m in range(side.num_states.shape[1]):
        # For each state, the number of non-empty sets below it that plans through it can leave.
        for state in range(side.num_states[node, m]):
            choices = max(side.num_legal[side.first_state[node, m] + state], 1) if prescribe else 1
            ways[state] = choices * (masks[row, m * side.size + state] != EXCLUDED)
            avoidable[state] = False
        at = node
        while at > 0:
            for state in range(side.num_states[at, m]):
                if ways[state] > 0:
                    index = side.first_state[at, m] + state
                    cell = side.source[index], side.need[index]
                    by_action[cell] = min(by_action[cell] * (ways[state] + avoidable[state]), _HUGE)
                    forced[cell] |= not avoidable[state]
            at = parent[at]
            for state in range(side.num_states[at, m]):
                ways[state], free = 0.0, max(side.num_legal[side.first_state[at, m] + state], 1)
                for action in range(forced.shape[1]):
                    ways[state] += by_action[state, action] - (not forced[state, action])
                    free -= forced[state, action]
                    by_action[state, action], forced[state, action] = 1.0, False
                avoidable[state] = free > 0
        for state in range(side.num_states[0, m]):
            if ways[state] > 0:
                total = min(total * (ways[state] + avoidable[state]), _HUGE)
    return total
