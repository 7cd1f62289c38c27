"""A bound on a side's best response: let its members see each other's private states."""

import numpy as np

from pubteam_rl.arrays import Array, starts
from pubteam_rl.beliefs.side import DONE, Side, SideArrays, joint_parents
from pubteam_rl.compiled import njit


def shared_information_value(side: Side, sink_values: Array) -> float:
    """Return the most that the side could earn if it were one player who saw all its states."""
    arrays, tree = side.arrays, side.game.tree
    above_sinks = (tree.parent < 0) | (arrays.mover[tree.parent] != DONE)
    first = starts(np.diff(arrays.joint_range)[:, 0] * above_sinks)
    return _back_up(
        arrays, tree.legal, first, joint_parents(arrays, tree.parent, first), sink_values
    )


@njit(cache=True, nogil=True)
def _back_up(
    side: SideArrays, legal: Array, first: Array, parents: Array, sink_values: Array
) -> float:
    values = np.zeros(first[-1])
    for node in range(len(first) - 2, -1, -1):
        count, mover = first[node + 1] - first[node], side.mover[node]
        if mover == DONE:
            sinks = side.first_sink[node]
            values[first[node] : first[node + 1]] = sink_values[sinks : sinks + count]
            continue
        by_action = np.zeros((count, legal.shape[1]))
        for child in range(side.first_child[node], side.first_child[node + 1]):
            for j in range(first[child + 1] - first[child]):
                action = 0 if mover < 0 else max(side.need[_state(side, child, j, mover)], 0)
                by_action[parents[first[child] + j], action] += values[first[child] + j]
        for j in range(count):
            chooses = mover >= 0 and side.num_legal[_state(side, node, j, mover)] > 1
            row = by_action[j]
            best = row[legal[_state(side, node, j, mover)]].max() if chooses else row.sum()
            values[first[node] + j] = best
    return values[: first[1]].sum()


@njit(cache=True, inline="always")
def _state(side: SideArrays, node: int, joint: int, member: int) -> int:
    place = side.joint_places[side.joint_range[node, 0] + joint, member]
    return side.first_state[node, member] + place - member * side.size
