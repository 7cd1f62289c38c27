"""How often each public line is played under two strategies, and what it pays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.games.tree import LEAF
from pubteam_rl.policies.reaches import Reaches, levels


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
