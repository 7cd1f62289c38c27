"""One side's view of a game: its members, their joint private states, and its terminals.

A *joint state* is a tuple of private states of one side's members. A *terminal* (sequence) is a
joint state at the first node of a path from which the side has no choice left. A side's strategy
matters to the payoff only through its *realization*: the probability that its own choices allow
each terminal.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.beliefs.sequences import Sequences, list_sequences
from pubteam_rl.core.arrays import Array, number_rows, starts
from pubteam_rl.core.errors import UserError
from pubteam_rl.core.jit import njit, subroutine
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import SIDE_NAMES, describe
from pubteam_rl.games.tree import PublicTree

NO_MOVE = -1
DONE = -2


class SideArrays(NamedTuple):
    """What the compiled loops read about one side, of M members with at most S states each.

    A belief is a *mask* of M * S marks. State `s` of member `m` has the *place* `m * S + s`.
    """

    size: int  # S
    mover: Array  # [N] the member that moves, or NO_MOVE, or DONE at and below the terminals
    first_child: Array  # [N + 1]
    active: Array  # [N, M]
    first_state: Array  # [N, M]
    num_states: Array  # [N, M]
    source: Array  # [T]
    need: Array  # [T]
    num_legal: Array  # [T]
    joint_range: Array  # [N, 2] the node's rows of `joint_places`
    joint_places: Array  # [J, M]
    joint_mass: Array  # [J]
    first_terminal: (
        Array  # [N] the terminal of the node's first joint state, at nodes that have terminals
    )


class Owner(NamedTuple):
    """The game and side that a policy was made for. Its indices mean nothing anywhere else."""

    fingerprint: str
    side: int
    game: str

    def require(self, other: "Owner") -> None:
        """Refuse to stand in for another game or side."""
        if (self.fingerprint, self.side) != (other.fingerprint, other.side):
            same_name = self.game == other.game and self.fingerprint != other.fingerprint
            raise UserError(
                f"this policy is for the {SIDE_NAMES[self.side]} in {self.game}, and cannot play "
                f"the {SIDE_NAMES[other.side]} in {other.game}"
                f"{', whose rules differ' * same_name}, so it is refused"
            )


class Side:
    """The team's or the adversary's view of a game.

    Attributes:
        members: its seats. A cooperative game's adversary has none, and so has a single terminal.
        sign: 1 for the team, which maximises the payoff, and -1 for the adversary.
        row_joint: [R] for each row of the tree's deals, the joint state's index in its node.
        first_entry, entry_terminal: at or below the terminals, joint state `j` of node `n`
            continues the terminal `entry_terminal[first_entry[n] + j]`.
    """

    def __init__(self, game: Game, index: int) -> None:
        tree = game.tree
        self.game, self.index = game, index
        self.members = game.sides[index]
        self.sign = 1.0 if index == TEAM else -1.0
        seats = np.array(self.members, np.int64)
        first_joint, states, mass, self.row_joint = _joint_states(tree, seats)
        joint_range = np.column_stack([first_joint[tree.table], first_joint[tree.table + 1]])
        num_joint = joint_range[:, 1] - joint_range[:, 0]

        mover = np.full(len(tree.actor), NO_MOVE, np.int32)
        for member, seat in enumerate(self.members):
            mover[tree.actor == seat] = member
        done = np.count_nonzero(tree.active[:, seats], axis=1) == 0
        mover[done] = DONE
        has_terminals = done & ((tree.parent < 0) | ~done[tree.parent])
        first_terminal = starts(num_joint * has_terminals)
        self.num_terminals = int(first_terminal[-1])
        self.arrays = SideArrays(
            size=game.max_states,
            mover=mover,
            first_child=tree.first_child,
            active=tree.active.take(seats, axis=1),
            first_state=tree.first_state.take(seats, axis=1),
            num_states=tree.num_states.take(seats, axis=1),
            source=tree.source,
            need=tree.need,
            num_legal=tree.num_legal,
            joint_range=joint_range,
            joint_places=(states + np.arange(len(seats)) * game.max_states).astype(np.int32, "C"),
            joint_mass=mass,
            first_terminal=first_terminal[:-1],
        )
        self.first_entry = starts(num_joint * done)
        self.entry_terminal = joint_parents(self.arrays, tree.parent, self.first_entry)
        _trace_terminals(tree.parent, first_terminal, self.first_entry, self.entry_terminal)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of release 0.2 call a terminal a sink.
        vars(self).update({key.replace("sink", "terminal"): v for key, v in state.items()})

    @cached_property
    def owner(self) -> Owner:
        """What ties a policy to this side."""
        return Owner(self.game.fingerprint, self.index, describe(self.game.settings))

    @cached_property
    def sequences(self) -> Sequences:
        """The members' information sets and sequences."""
        nodes, joint = self.terminal_states()
        states = self.arrays.joint_places[joint] % self.arrays.size
        return list_sequences(self.game.tree, np.array(self.members, np.int64), nodes, states)

    @cached_property
    def public_chance(self) -> Array:
        """[N] chance's probability of all that is possible at each node, as a share of 1."""
        tree = self.game.tree
        return np.minimum(np.add.reduceat(tree.row_mass, tree.first_row[:-1]), 1.0)[tree.table]

    def terminal_states(self) -> tuple[Array, Array]:
        """Return each terminal's node, and its row among all joint states."""
        arrays, terminals = self.arrays, np.arange(self.num_terminals)
        nodes = np.searchsorted(arrays.first_terminal, terminals, side="right") - 1
        return nodes, arrays.joint_range[nodes, 0] + terminals - arrays.first_terminal[nodes]

    def root_masks(self) -> Array:
        """Return the belief before any move: [1, M * S]."""
        possible = np.arange(self.arrays.size) < self.arrays.num_states[0, :, None]
        return possible.astype(np.uint8).reshape(1, -1)


def both_sides(game: Game) -> tuple[Side, Side]:
    """Return the team's view and the adversary's."""
    return Side(game, TEAM), Side(game, ADVERSARY)


def _joint_states(tree: PublicTree, seats: Array) -> tuple[Array, Array, Array, Array]:
    """Project the deals onto some seats.

    Returns each table's first joint state [tables + 1], the joint states in sorted order [J, M],
    their mass [J], and each row's joint state within its table [R].
    """
    table = tree.row_tables()
    one, joint, first_joint = number_rows(table, *tree.row_states[:, seats].T)
    within = (joint - first_joint[table]).astype(np.int32)
    return first_joint, tree.row_states[one][:, seats], np.bincount(joint, tree.row_mass), within


@njit(cache=True)
def joint_parents(side: SideArrays, parent: Array, first: Array) -> Array:
    """Return the parent node's joint state that each joint state continues.

    Node `n` has the entries `first[n]:first[n + 1]`: one for each of its joint states, or none.
    """
    found = np.zeros(first[-1], np.int32)
    before = np.empty(side.active.shape[1], np.int32)
    for node in range(1, len(parent)):
        low, high = side.joint_range[parent[node], 0], side.joint_range[parent[node], 1]
        for j in range(first[node + 1] - first[node]):
            for m in range(len(before)):
                state = side.joint_places[side.joint_range[node, 0] + j, m] - m * side.size
                before[m] = side.source[side.first_state[node, m] + state] + m * side.size
            found[first[node] + j] = _search(side.joint_places, low, high, before) - low
    return found


@njit(cache=True)
def _trace_terminals(parent: Array, first_terminal: Array, first: Array, terminals: Array) -> None:
    """Turn the result of `joint_parents` into the terminal that each entry continues."""
    for node in range(len(parent)):
        for entry in range(first[node], first[node + 1]):
            if first_terminal[node + 1] > first_terminal[node]:
                terminals[entry] = first_terminal[node] + entry - first[node]
            else:
                terminals[entry] = terminals[first[parent[node]] + terminals[entry]]


@subroutine
def _search(rows: Array, low: int, high: int, wanted: Array) -> int:
    """Return where `wanted` stands among the sorted `rows[low:high]`."""
    while low < high and len(wanted):  # a side with no members has one joint state, ()
        middle = (low + high) // 2
        column = 0
        while column < len(wanted) - 1 and rows[middle, column] == wanted[column]:
            column += 1
        if rows[middle, column] < wanted[column]:
            low = middle + 1
        else:
            high = middle
    return low
