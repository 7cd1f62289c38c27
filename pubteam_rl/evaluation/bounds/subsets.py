"""A side's exact best response by a table of all beliefs at each node, where states are few.

A belief is one subset of each member's private states. Where actions are public, a prescription
just shares the mover's subset out among them. The best way to do that takes 3^S sums an action
for all subsets at once, where the belief DAG lists about A^S prescriptions for each.
"""

import numpy as np

from pubteam_rl.beliefs.sequences import complete_plans
from pubteam_rl.beliefs.side import DONE, NO_MOVE, Side
from pubteam_rl.core import deadline
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.tree import ANY_ACTION

MAX_NODES = 50_000
MAX_BELIEFS = 30_000_000  # over all nodes, at 8 bytes each
MAX_SUMS = 300_000_000  # for one action at one node, which nothing can interrupt


def respond_by_subsets(side: Side, terminal_values: Array) -> tuple[float, Array] | None:
    """Return the most that the side can earn, and a pure plan [Q] that does.

    Returns None if the game is too large or hides an action from a teammate, or time runs out.
    """
    arrays, parent = side.arrays, side.game.tree.parent
    nodes = np.flatnonzero((parent < 0) | (arrays.mover[parent] != DONE))
    if not _fits(side, nodes):
        return None
    tables = _Tables(side, terminal_values)
    for node in nodes[::-1].tolist():
        if not deadline.seconds_left():
            return None
        tables.fill(node)
    return tables.best()


def _fits(side: Side, nodes: Array) -> bool:
    arrays = side.arrays
    counts = arrays.num_states[nodes]
    if len(nodes) > MAX_NODES or counts.sum(axis=1).max() > np.log2(MAX_BELIEFS):
        return False
    beliefs = 2.0 ** counts.sum(axis=1)
    if beliefs.sum() > MAX_BELIEFS or (beliefs * 1.5 ** counts.max(axis=1)).max() > MAX_SUMS:
        return False
    # An action may be hidden only if no teammate moves later: the mover's states then just add up.
    movers = arrays.mover[side.game.tree.parent[nodes[1:]]]
    return all(
        len(_actions(side, node, mover)) == 1 or not np.delete(arrays.active[node], mover).any()
        for node, mover in zip(nodes[1:].tolist(), movers.tolist(), strict=True)
        if mover >= 0
    )


def _states(side: Side, node: int, member: int) -> slice:
    first = side.arrays.first_state[node, member]
    return slice(first, first + side.arrays.num_states[node, member])


def _actions(side: Side, child: int, mover: int) -> set[int]:
    return set(side.arrays.need[_states(side, child, mover)].tolist())


class _Tables:
    """For each node, the most that each belief can earn: [2^S, ...], by the members' bit masks."""

    def __init__(self, side: Side, terminal_values: Array) -> None:
        self._side, self._terminal_values = side, terminal_values
        self._values: dict[int, Array] = {}

    def fill(self, node: int) -> None:
        """Make a node's table from its children's."""
        arrays = self._side.arrays
        mover, counts = arrays.mover[node], arrays.num_states[node]
        masks = [np.arange(1 << count) for count in counts]
        if mover == DONE:
            table = self._at_terminals(node, masks)
        elif mover == NO_MOVE:
            table = np.sum([self._below(child, masks) for child in self._children(node)], axis=0)
        else:
            table = np.moveaxis(self._share_out(node, masks)[0][-1], 0, mover)
        self._values[node] = table

    def best(self) -> tuple[float, Array]:
        """Return the root's value, and follow the best prescriptions down to a plan [Q]."""
        arrays, sequences, tree = self._side.arrays, self._side.sequences, self._side.game.tree
        plan = np.zeros((1, sequences.first[-1]), np.uint8)
        pending = [(0, [np.array([(1 << count) - 1]) for count in arrays.num_states[0]])]
        while pending:
            node, belief = pending.pop()
            mover = arrays.mover[node]
            if mover == DONE or not all(mask[0] for mask in belief):
                continue
            shares = {} if mover == NO_MOVE else self._prescribe(node, belief)
            for action, share in shares.items():
                for state in np.flatnonzero(_bits(share, arrays.num_states[node, mover])):
                    state += arrays.first_state[node, mover]
                    if arrays.num_legal[state] > 1:
                        first = sequences.first[sequences.infoset_of[state]]
                        plan[0, first + tree.legal[state, :action].sum()] = 1
            for child in self._children(node):
                if mover == NO_MOVE:
                    pending.append((child, self._continued(child, belief)))
                for action in _actions(self._side, child, mover) if shares else ():
                    given = [*belief[:mover], shares[action], *belief[mover + 1 :]]
                    pending.append((child, self._continued(child, given, action)))
        return float(self._values[0].flat[-1]), complete_plans(sequences, plan)[0]

    def _prescribe(self, node: int, belief: list[Array]) -> dict[int, Array]:
        """Return the mask [1] of the states that best take each action."""
        mover = self._side.arrays.mover[node]
        subsets = np.arange(1 << self._side.arrays.num_states[node, mover])
        totals, gains = self._share_out(node, [*belief[:mover], subsets, *belief[mover + 1 :]])
        left, shares = belief[mover][0], {}
        for (action, gain), before in reversed(list(zip(gains.items(), totals, strict=False))):
            parts = subsets[subsets & ~left == 0]
            shares[action] = parts[[np.argmax(before[left ^ parts] + gain[parts])]]
            left ^= shares[action][0]
        return shares

    def _share_out(self, node: int, masks: list[Array]) -> tuple[list[Array], dict[int, Array]]:
        """Return the most that beliefs earn with the first 0, 1, ... actions, and with each alone.

        The mover's axis comes first. It must have all of its masks.
        """
        mover = self._side.arrays.mover[node]
        legal = self._side.game.tree.legal[_states(self._side, node, mover)]
        shape = len(masks[mover]), *(len(own) for m, own in enumerate(masks) if m != mover)
        gains = {action: np.zeros(shape) for action in np.flatnonzero(legal.any(axis=0)).tolist()}
        for child in self._children(node):
            for action in _actions(self._side, child, mover):
                gains[action] += np.moveaxis(self._below(child, masks, action), mover, 0)
        totals = [np.full(shape, -np.inf)]
        totals[0][0] = 0.0
        for action, gain in gains.items():
            gain[_bits(masks[mover], len(legal)) @ ~legal[:, action] > 0] = -np.inf
            flat = (table.reshape(shape[0], -1) for table in (totals[-1], gain))
            totals.append(_best_splits(*flat).reshape(shape))
        return totals, gains

    def _at_terminals(self, node: int, masks: list[Array]) -> Array:
        arrays = self._side.arrays
        states = arrays.joint_places[slice(*arrays.joint_range[node])] % arrays.size
        table = np.zeros(arrays.num_states[node])
        table[tuple(states.T)] = self._terminal_values[arrays.first_terminal[node] :][: len(states)]
        for own, count in zip(masks, arrays.num_states[node], strict=True):
            table = np.tensordot(table, _bits(own, count), (0, 1))
        return table

    def _below(self, child: int, masks: list[Array], action: int = ANY_ACTION) -> Array:
        return self._values[child][np.ix_(*self._continued(child, masks, action))]

    def _continued(self, child: int, masks: list[Array], action: int = ANY_ACTION) -> list[Array]:
        """Return the masks of a child's states that continue its parent's, after an action."""
        arrays, continued = self._side.arrays, []
        for member, own in enumerate(masks):
            states = _states(self._side, child, member)
            source, need = arrays.source[states], arrays.need[states]
            follows = (need == ANY_ACTION) | (need == action)
            continued.append((own[:, None] >> source & 1) @ (follows << np.arange(len(source))))
        return continued

    def _children(self, node: int) -> range:
        return range(*self._side.arrays.first_child[node : node + 2])


def _bits(masks: Array, count: int) -> Array:
    return masks[:, None] >> np.arange(count) & 1


@njit(cache=True)
def _best_splits(first: Array, second: Array) -> Array:
    """Return, for each mask, the best sum of `first` and `second` [2^S, B] over its two parts."""
    best = np.full(first.shape, -np.inf)
    for whole in range(len(first)):
        out, part = best[whole], whole
        while True:
            left, right = first[whole ^ part], second[part]
            for column in range(len(out)):
                out[column] = max(out[column], left[column] + right[column])
            if part == 0:
                break
            part = (part - 1) & whole
    return best
