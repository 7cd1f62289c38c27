"""The folded environment's transitions, compiled over a batch of episodes."""

import numpy as np

from pubteam_rl.beliefs.masks import EXCLUDED, PRESCRIBED, descend, place_masses, split
from pubteam_rl.beliefs.side import SideArrays
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.tree import CHANCE, LEAF, PublicTree


@njit(cache=True)
def prescribe(
    legal: Array, side: SideArrays, nodes: Array, masks: Array, prescriptions: Array
) -> tuple[int, int]:
    """Write the prescriptions [B, S] into the masks of the episodes in which the side moves.

    Returns the episode and state of the first illegal action, or (-1, -1).
    """
    masses = place_masses(side, nodes, masks)
    for episode in range(len(nodes)):
        node = nodes[episode]
        mover = side.mover[node]
        if mover < 0:
            continue
        for state in range(side.num_states[node, mover]):
            place, index = mover * side.size + state, side.first_state[node, mover] + state
            action = prescriptions[episode, state]
            if masses[episode, place] == 0:
                masks[episode, place] = EXCLUDED
            elif side.num_legal[index] > 1:
                if not (0 <= action < legal.shape[1] and legal[index, action]):
                    return episode, state
                masks[episode, place] = PRESCRIBED + action
    return -1, -1


@njit(cache=True)
def move(
    tree: PublicTree,
    seats: tuple[Array, Array],
    team: SideArrays,
    adversary: SideArrays,
    nodes: Array,
    masks: tuple[Array, Array],
    opening: bool,
    split_beliefs: bool,
    rng: np.random.Generator,
) -> Array:
    """Move each episode, in place, to its next decision or leaf. Return payoffs [B] on arrival."""
    payoffs = np.zeros(len(nodes))
    own, other = masks
    room = max((tree.first_child[1:] - tree.first_child[:-1]).max(), team.size)
    own_next = np.empty((room, own.shape[1]), np.uint8)
    other_next = np.empty((room, other.shape[1]), np.uint8)
    scratch = np.empty((2, max(own.shape[1], other.shape[1])), np.int32)
    masses, reachable = np.empty(room), np.empty(room, np.int32)
    for episode in range(len(nodes)):
        node = nodes[episode]
        if tree.actor[node] == LEAF and not opening:
            continue
        go = tree.actor[node] == CHANCE or not opening
        while go:
            count = 0
            for child in range(tree.first_child[node], tree.first_child[node + 1]):
                reachable[count] = child
                if descend(team, own, episode, child, own_next, count):
                    count += descend(adversary, other, episode, child, other_next, count)
            for k in range(count * (count > 1)):
                masses[k] = _weigh(tree, seats, reachable[k], own_next, k, other_next, k)[0]
            k = _draw(masses, count, rng)
            _copy(own_next, k, own, episode)
            _copy(other_next, k, other, episode)
            node = reachable[k]
            go = tree.actor[node] == CHANCE
        nodes[episode] = node
        if tree.actor[node] == LEAF:
            mass, payoff = _weigh(tree, seats, node, own, episode, other, episode)
            payoffs[episode] = tree.scale[node] * payoff / mass + tree.offset[node]
        elif split_beliefs and team.mover[node] >= 0:
            count = split(team, node, own, episode, own_next, scratch)
            for k in range(count * (count > 1)):
                masses[k] = _weigh(tree, seats, node, own_next, k, other, episode)[0]
            _copy(own_next, _draw(masses, count, rng), own, episode)
        elif split_beliefs and adversary.mover[node] >= 0:
            count = split(adversary, node, other, episode, other_next, scratch)
            for k in range(count * (count > 1)):
                masses[k] = _weigh(tree, seats, node, own, episode, other_next, k)[0]
            _copy(other_next, _draw(masses, count, rng), other, episode)
    return payoffs


@njit(cache=True, inline="always")
def _weigh(
    tree: PublicTree,
    seats: tuple[Array, Array],
    node: int,
    own: Array,
    i: int,
    other: Array,
    j: int,
) -> tuple[float, float]:
    """Sum the mass and payoff of the deals that both `own[i]` and `other[j]` allow."""
    size = own.shape[1] // len(seats[0])
    mass = payoff = 0.0
    for row in range(tree.first_row[tree.table[node]], tree.first_row[tree.table[node] + 1]):
        allowed = True
        for m in range(len(seats[0])):
            allowed &= own[i, m * size + tree.row_states[row, seats[0][m]]] != EXCLUDED
        for m in range(len(seats[1])):
            allowed &= other[j, m * size + tree.row_states[row, seats[1][m]]] != EXCLUDED
        mass += allowed * tree.row_mass[row]
        payoff += allowed * tree.row_payoff[row]
    return mass, payoff


@njit(cache=True, inline="always")
def _draw(masses: Array, count: int, rng: np.random.Generator) -> int:
    """Draw an index in proportion to the masses. A lone one need not have been weighed."""
    if count == 1:
        return 0
    total = 0.0
    for k in range(count):
        total += masses[k]
    left, chosen = rng.random() * total, 0
    for k in range(count):
        if masses[k] > 0 and left >= 0:
            chosen = k
            left -= masses[k]
    return chosen


@njit(cache=True, inline="always")
def _copy(source: Array, row: int, target: Array, at: int) -> None:
    for place in range(source.shape[1]):
        target[at, place] = source[row, place]
