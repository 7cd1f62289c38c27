"""Compiled operations on one belief.

A belief is a public node and a *belief mask*, with a mark for each private state of each member:
`EXCLUDED`, `POSSIBLE`, or `PRESCRIBED + action` while a prescription is being made. The
probabilities follow from chance, because a prescription is pure: it keeps a state with its full
weight, or drops it.
"""

import numpy as np

from pubteam_rl.beliefs.side import SideArrays
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit, subroutine

EXCLUDED = 0
POSSIBLE = 1
PRESCRIBED = 2
NO_CURSOR = -1


@njit(cache=True, inline="always")
def allows(masks: Array, row: int, joint_places: Array, joint: int) -> bool:
    """Return whether `masks[row]` leaves every member's state in a joint state possible."""
    allowed = True
    for m in range(joint_places.shape[1]):
        allowed &= masks[row, joint_places[joint, m]] != EXCLUDED
    return allowed


@njit(cache=True, inline="always")
def descend(side: SideArrays, masks: Array, row: int, child: int, out: Array, at: int) -> bool:
    """Write to `out[at]` the belief at a child: Bayes' rule for a pure prescription.

    Returns False if some member has no state left, so that the child cannot be reached.
    """
    reachable = True
    for m in range(side.num_states.shape[1]):
        first, base, count = side.first_state[child, m], m * side.size, side.num_states[child, m]
        any_left = False
        for state in range(count):
            mark = masks[row, base + side.source[first + state]]
            need = side.need[first + state]
            # A state with one legal action gets no prescription, and stays POSSIBLE.
            kept = (mark == POSSIBLE) | (mark == PRESCRIBED + need)
            out[at, base + state] = kept
            any_left |= kept
        for state in range(count, side.size):
            out[at, base + state] = EXCLUDED
        reachable &= any_left
    return reachable


@njit(cache=True, inline="always")
def next_cursor(side: SideArrays, node: int, masks: Array, row: int, after: int) -> int:
    """Return the mover's first state above `after` that awaits an action, or NO_CURSOR."""
    m = side.mover[node]
    first, base = side.first_state[node, m], m * side.size
    found = NO_CURSOR
    for state in range(side.num_states[node, m] - 1, after, -1):
        if masks[row, base + state] == POSSIBLE and side.num_legal[first + state] > 1:
            found = state
    return found


@njit(cache=True, inline="always")
def find_root(links: Array, place: int) -> int:
    """Return the root of a set in a union-find forest, and halve the path to it."""
    while links[place] != place:
        links[place] = links[links[place]]
        place = links[place]
    return place


@subroutine
def split(side: SideArrays, node: int, masks: Array, row: int, out: Array, scratch: Array) -> int:
    """Write to the first rows of `out` the parts of a belief, and return their number.

    Two joint states share a part if a member with a choice still to make cannot tell them apart.
    Parts can therefore be played independently. States that no deal allows are dropped.
    `scratch` is [2, M * S], and the side must move at `node`.
    """
    links, part_of = scratch[0], scratch[1]
    for place in range(masks.shape[1]):
        links[place], part_of[place] = place, -1
    places, mover = side.joint_places, side.mover[node]
    first, end = side.joint_range[node, 0], side.joint_range[node, 1]
    for m in range(places.shape[1]):
        if m != mover and side.active[node, m]:
            for joint in range(first, end):
                if allows(masks, row, places, joint):
                    root = find_root(links, places[joint, mover])
                    links[find_root(links, places[joint, m])] = root
    parts = 0
    for joint in range(first, end):
        if allows(masks, row, places, joint):
            root = find_root(links, places[joint, mover])
            if part_of[root] < 0:
                part_of[root] = parts
                for place in range(out.shape[1]):
                    out[parts, place] = EXCLUDED
                parts += 1
            for m in range(places.shape[1]):
                out[part_of[root], places[joint, m]] = POSSIBLE
    return parts


@njit(cache=True)
def place_masses(side: SideArrays, nodes: Array, masks: Array) -> Array:
    """Return chance's probability of each private state jointly with its belief: [B, M * S]."""
    masses = np.zeros(masks.shape)
    places = side.joint_places
    for row in range(len(nodes)):
        for joint in range(side.joint_range[nodes[row], 0], side.joint_range[nodes[row], 1]):
            if allows(masks, row, places, joint):
                for m in range(places.shape[1]):
                    masses[row, places[joint, m]] += side.joint_mass[joint]
    return masses
