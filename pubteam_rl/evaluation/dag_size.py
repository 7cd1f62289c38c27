"""Estimate the size of a belief DAG without building any of it."""

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.marks import EXCLUDED, POSSIBLE, split
from pubteam_rl.beliefs.side import DONE, Side, SideArrays
from pubteam_rl.compiled import njit

_HUGE = 1e150


def estimate_edges(side: Side) -> float:
    """Return about how many edges the side's belief DAG has.

    At each node this counts the sets of private states that pure plans can leave possible. It is
    close on poker, and errs upwards where beliefs split further than their widest form does.
    """
    return _estimate(side.arrays, side.game.tree.parent, side.game.num_actions)


@njit(cache=True)
def _estimate(side: SideArrays, parent: Array, actions: int) -> float:
    members, size = side.num_states.shape[1], side.size
    if members == 1:
        return 2.0 * side.num_states.sum()
    parts = np.empty((size, members * size), np.uint8)
    scratch, everything = np.empty((2, members * size), np.int32), np.empty_like(parts[:1])
    everything[:] = POSSIBLE
    beliefs = np.ones(len(parent))  # a bound on each node's, from the prescriptions above it
    total = 0.0
    for node in range(len(parent)):
        children, mover = side.first_child[node + 1] - side.first_child[node], side.mover[node]
        if node and side.mover[parent[node]] == DONE:
            continue
        sets = _count_sets(side, parent, node, everything[0], False, actions)
        passed = min(beliefs[node], sets)
        if mover == DONE:
            joint = side.joint_range[node, 1] - side.joint_range[node, 0]
            total += passed * max(joint / 2**members / (1 if sets <= beliefs[node] else size), 1)
        elif mover < 0:
            total += passed * children
        else:
            passed = 0.0
            for part in range(split(side, node, everything, 0, parts, scratch)):
                passed += _count_sets(side, parent, node, parts[part], True, actions)
            total += passed * (children + 1)
        beliefs[side.first_child[node] : side.first_child[node + 1]] = passed
    return total


@njit(cache=True)
def _count_sets(
    side: SideArrays, parent: Array, node: int, marks: Array, prescribe: bool, actions: int
) -> float:
    """Count the beliefs within `marks`; with `prescribe`, each once for every prescription."""
    total = 1.0
    for m in range(side.num_states.shape[1]):
        # For each state, the number of non-empty sets below it that plans through it can leave.
        ways = np.zeros(side.num_states[node, m])
        for state in range(len(ways)):
            if marks[m * side.size + state] != EXCLUDED:
                choices = side.num_legal[side.first_state[node, m] + state]
                ways[state] = max(choices, 1) if prescribe else 1
        avoidable = np.zeros(len(ways), np.bool_)
        at = node
        while at > 0:
            above = parent[at]
            by_action = np.ones((side.num_states[above, m], actions + 1))
            forced = np.zeros(by_action.shape, np.bool_)
            for state in range(len(ways)):
                if ways[state] > 0:
                    index = side.first_state[at, m] + state
                    cell = side.source[index], side.need[index]
                    by_action[cell] = min(by_action[cell] * (ways[state] + avoidable[state]), _HUGE)
                    forced[cell] |= not avoidable[state]
            ways, avoidable = np.zeros(len(by_action)), np.zeros(len(by_action), np.bool_)
            for state in range(len(ways)):
                ways[state] = (by_action[state] - ~forced[state]).sum()
                choices = max(side.num_legal[side.first_state[above, m] + state], 1)
                avoidable[state] = forced[state].sum() < choices
            at = above
        for state in range(len(ways)):
            if ways[state] > 0:
                total = min(total * (ways[state] + avoidable[state]), _HUGE)
    return total
