"""What a side's terminals are worth on the visited leaves, in units that suit a network."""

from functools import partial

import numpy as np

from pubteam_rl.algorithms.signal.chance import Visit
from pubteam_rl.beliefs.payoff_scale import LARGEST_TARGET, PayoffNormaliser
from pubteam_rl.beliefs.payoffs import TerminalIndex
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.threads import Threads
from pubteam_rl.games.tree import PublicTree


class Payoffs:
    """One side's payoffs, on the scale of `PayoffNormaliser`."""

    def __init__(self, side: Side, other: Side) -> None:
        self._tree, self._count = side.game.tree, side.num_terminals
        self._own, self._other = TerminalIndex.of(side), TerminalIndex.of(other)
        scale = PayoffNormaliser(side.game)
        self._scale = side.sign * self._tree.scale / scale.unit
        self._offset = side.sign * (self._tree.offset - scale.middle) / scale.unit

    def terminal_values(self, visit: Visit, realization: Array, threads: Threads) -> Array:
        """Return what each terminal earns [terminals], given the other side's realization."""
        # Leaves can share a terminal, so each thread adds to a row of its own.
        rows = np.zeros((threads.count, self._count), np.float32)
        terms = self._scale * visit.weights, self._offset * visit.weights
        rest = *terms, self._own, self._other, realization
        shares = zip(np.array_split(visit.leaves, len(rows)), rows, strict=True)
        threads.run([partial(_add_values, self._tree, own, *rest, row) for own, row in shares])
        values = rows.sum(axis=0)
        return values.clip(-LARGEST_TARGET, LARGEST_TARGET, out=values)


@njit(cache=True, nogil=True, fastmath=True)
def _add_values(
    tree: PublicTree,
    leaves: Array,
    scale: Array,
    offset: Array,
    own: TerminalIndex,
    other: TerminalIndex,
    realization: Array,
    values: Array,
) -> None:
    """Leaves that share their deals are valued together, so the deals are read only once."""
    start = 0
    while start < len(leaves):
        table, end = tree.table[leaves[start]], start + 1
        while end < len(leaves) and tree.table[leaves[end]] == table:
            end += 1
        group, start = leaves[start:end], end
        leaf, width = group[0], len(group)
        scales, offsets = scale[group], offset[group]
        reach = np.empty((other.first_entry[leaf + 1] - other.first_entry[leaf], width))
        earned = np.zeros((own.first_entry[leaf + 1] - own.first_entry[leaf], width))
        for k in range(width):
            for joint in range(len(reach)):
                reach[joint, k] = realization[
                    other.entry_terminal[other.first_entry[group[k]] + joint]
                ]
        for row in range(tree.first_row[table], tree.first_row[table + 1]):
            mine, theirs = np.uint32(own.row_joint[row]), np.uint32(other.row_joint[row])
            payoff, mass = tree.row_payoff[row], tree.row_mass[row]
            for k in range(width):
                earned[mine, k] += (scales[k] * payoff + offsets[k] * mass) * reach[theirs, k]
        for k in range(width):
            for joint in range(len(earned)):
                values[own.entry_terminal[own.first_entry[group[k]] + joint]] += earned[joint, k]
