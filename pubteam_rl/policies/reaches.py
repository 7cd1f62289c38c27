"""How likely a side's own choices are to allow each joint state, and what each line pays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.side import Side, joint_parents
from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.games.tree import LEAF, PublicTree


class Reaches:
    """A realization [terminals], carried up the public tree. It is exact for any kind of policy."""

    def __init__(self, side: Side, realization: Array) -> None:
        tree, arrays = side.game.tree, side.arrays
        self.side, counts = side, np.diff(arrays.joint_range)[:, 0]
        self._first = starts(counts)
        self._before = joint_parents(arrays, tree.parent, self._first)
        self._reach = np.zeros(self._first[-1])
        settled = np.repeat(np.diff(side.first_entry) > 0, counts)
        self._reach[settled] = realization[side.entry_terminal]
        for first, end in reversed(levels(tree)):
            entries = slice(self._first[first], self._first[end])
            summed = self._by_action(first, end).sum(axis=1)
            self._reach[entries] = np.where(settled[entries], self._reach[entries], summed)

    def at(self, node: int) -> Array:
        """Return the reach of each of a node's joint states: [J]."""
        return self._reach[self._first[node] : self._first[node + 1]]

    def by_action(self, node: int) -> Array:
        """Split that by the action of the member who moves there: [J, A]."""
        return self._by_action(node, node + 1)

    def _by_action(self, first: int, end: int) -> Array:
        tree, arrays = self.side.game.tree, self.side.arrays
        low, high = tree.first_child[first], tree.first_child[end]
        entries = np.arange(self._first[low], self._first[high])
        nodes = np.repeat(np.arange(low, high), np.diff(self._first[low : high + 1]))
        places = arrays.joint_places[arrays.joint_range[nodes, 0] + entries - self._first[nodes]]
        # Only the member who has just moved needs an action, and it is 0 if none has.
        action = tree.need[arrays.first_state[nodes] + places % arrays.size].max(axis=1, initial=0)
        above = self._first[tree.parent[nodes]] + self._before[entries] - self._first[first]
        flows = np.zeros((self._first[end] - self._first[first], self.side.game.num_actions))
        # All that follow one joint state and action have the same reach, so any one will do.
        flows[above, action] = self._reach[entries]
        return flows


def levels(tree: PublicTree) -> list[tuple[int, int]]:
    """Return the first node of each depth, and the node after its last."""
    spans = [(0, 1)]
    while (end := int(tree.first_child[spans[-1][1]])) > spans[-1][1]:
        spans.append((spans[-1][1], end))
    return spans


class Lines(NamedTuple):
    """For each of the tree's T private states, sums over the hands that pass through it."""

    chance: Array  # [T] their probability
    payoff: Array  # [T] the team's payoff times that probability


def weigh_lines(reaches: Sequence[Reaches]) -> Lines:
    """Weigh the leaves, and add them up along each seat's private states."""
    tree = reaches[0].side.game.tree
    totals = np.zeros((2, len(tree.source)))
    for leaf in np.flatnonzero(tree.actor == LEAF).tolist():
        rows = slice(*tree.first_row[tree.table[leaf] :][:2])
        played = np.prod([own.at(leaf)[own.side.row_joint[rows]] for own in reaches], axis=0)
        mass = tree.row_mass[rows]
        payoff = tree.scale[leaf] * tree.row_payoff[rows] + tree.offset[leaf] * mass
        states = tree.first_state[leaf] + tree.row_states[rows]
        for total, amounts in zip(totals, (mass, payoff), strict=True):
            np.add.at(total, states.ravel(), (played * amounts).repeat(states.shape[1]))
    for first, end in reversed(levels(tree)[1:]):
        above = tree.first_state[tree.parent[first:end]].repeat(tree.num_states[first:end].ravel())
        states = tree.first_state[first, 0] + np.arange(len(above))
        for total in totals:
            np.add.at(total, above + tree.source[states], total[states])
    return Lines(*totals)
