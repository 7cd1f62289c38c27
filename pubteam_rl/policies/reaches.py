"""How likely a side's own choices are to allow each of its joint states, at every public node."""

import numpy as np

from pubteam_rl.arrays import Array, starts
from pubteam_rl.beliefs.side import Side, joint_parents
from pubteam_rl.games.tree import PublicTree


class Reaches:
    """A realization [sinks], carried up the public tree. It is exact for any kind of policy."""

    def __init__(self, side: Side, realization: Array) -> None:
        tree, arrays = side.game.tree, side.arrays
        self.side, counts = side, np.diff(arrays.joint_range)[:, 0]
        self._first = starts(counts)
        self._before = joint_parents(arrays, tree.parent, self._first)
        self._reach = np.zeros(self._first[-1])
        settled = np.repeat(np.diff(side.first_entry) > 0, counts)
        self._reach[settled] = realization[side.entry_sink]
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
