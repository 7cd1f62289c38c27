"""What follows a batch of beliefs or steps, down every public branch.

Both functions list edges in the order of their owners, as four arrays: the owner [E], and the
node [E], masks [E, M * S] and cursor [E] of what the edge leads to. The cursor is `NO_CURSOR` for
a belief one public move on, and `TERMINAL` for a terminal, whose index then stands in place of the
node.
"""

import numpy as np

from pubteam_rl.beliefs.masks import (
    NO_CURSOR,
    POSSIBLE,
    PRESCRIBED,
    allows,
    descend,
    next_cursor,
    split,
)
from pubteam_rl.beliefs.side import DONE, NO_MOVE, SideArrays
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit

TERMINAL = -2
Edges = tuple[Array, Array, Array, Array]


@njit(cache=True)
def count_belief_edges(side: SideArrays, nodes: Array, masks: Array) -> int:
    """Return a bound on the number of edges that `belief_edges` lists."""
    room = 0
    for row in range(len(nodes)):
        node = nodes[row]
        children, mover = side.first_child[node + 1] - side.first_child[node], side.mover[node]
        if mover == DONE:
            for joint in range(side.joint_range[node, 0], side.joint_range[node, 1]):
                room += allows(masks, row, side.joint_places, joint)
        elif mover == NO_MOVE:
            room += children
        else:
            for state in range(side.num_states[node, mover]):
                if masks[row, mover * side.size + state] == POSSIBLE:
                    forced = side.num_legal[side.first_state[node, mover] + state] == 1
                    room += children if forced else 1
    return room


@njit(cache=True)
def _blank_edges(room: int, width: int) -> Edges:
    # One row to spare: a child is written before it is known to be reachable.
    owners, targets = np.empty(room + 1, np.int32), np.empty(room + 1, np.int32)
    return owners, targets, np.empty((room + 1, width), np.uint8), np.empty(room + 1, np.int32)


@njit(cache=True)
def belief_edges(side: SideArrays, nodes: Array, masks: Array, room: int) -> Edges:
    """List what follows each belief: its terminals, its children, or each part's first step."""
    width = masks.shape[1]
    owners, targets, out, cursors = _blank_edges(room, width)
    parts, scratch = np.empty((side.size, width), np.uint8), np.empty((2, width), np.int32)
    count = 0
    for row in range(len(nodes)):
        node = np.int64(nodes[row])  # as elsewhere, so that `split` is compiled once
        if side.mover[node] == DONE:
            first = side.joint_range[node, 0]
            for joint in range(first, side.joint_range[node, 1]):
                if allows(masks, row, side.joint_places, joint):
                    targets[count] = side.first_terminal[node] + joint - first
                    owners[count], cursors[count] = row, TERMINAL
                    count += 1
            continue
        moves = side.mover[node] != NO_MOVE
        if not moves:
            for place in range(width):
                parts[0, place] = masks[row, place]
        for part in range(split(side, node, masks, row, parts, scratch) if moves else 1):
            cursor = next_cursor(side, node, parts, part, NO_CURSOR) if moves else NO_CURSOR
            if cursor != NO_CURSOR:
                for place in range(width):
                    out[count, place] = parts[part, place]
                owners[count], targets[count], cursors[count] = row, node, cursor
                count += 1
                continue
            for child in range(side.first_child[node], side.first_child[node + 1]):
                owners[count], targets[count], cursors[count] = row, child, NO_CURSOR
                count += descend(side, parts, part, child, out, count)
    return owners[:count], targets[:count], out[:count], cursors[:count]


@njit(cache=True)
def step_edges(side: SideArrays, nodes: Array, masks: Array, cursors: Array, taken: Array) -> Edges:
    """List what follows each taken action [B, A]: the next step, or the children's beliefs.

    An edge's owner counts the taken actions, row by row.
    """
    following = np.empty(len(cursors), np.int32)
    room = 0
    for row in range(len(nodes)):
        node = nodes[row]
        following[row] = next_cursor(side, node, masks, row, cursors[row])
        children = side.first_child[node + 1] - side.first_child[node]
        for action in range(taken.shape[1]):
            room += taken[row, action] * (children if following[row] == NO_CURSOR else 1)
    width = masks.shape[1]
    owners, targets, out, out_cursors = _blank_edges(room, width)
    given = np.empty((1, width), np.uint8)
    count = slot = 0
    for row in range(len(nodes)):
        node = nodes[row]
        for place in range(width):
            given[0, place] = masks[row, place]
        for action in range(taken.shape[1]):
            if not taken[row, action]:
                continue
            given[0, side.mover[node] * side.size + cursors[row]] = PRESCRIBED + action
            if following[row] != NO_CURSOR:
                for place in range(width):
                    out[count, place] = given[0, place]
                owners[count], targets[count], out_cursors[count] = slot, node, following[row]
                count += 1
            else:
                for child in range(side.first_child[node], side.first_child[node + 1]):
                    owners[count], targets[count], out_cursors[count] = slot, child, NO_CURSOR
                    count += descend(side, given, 0, child, out, count)
            slot += 1
    return owners[:count], targets[:count], out[:count], out_cursors[:count]
