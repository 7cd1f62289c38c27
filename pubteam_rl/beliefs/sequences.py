"""The sequence form of a side's members, each taken alone."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.core.jit import njit
from pubteam_rl.games.tree import PublicTree

EMPTY = 0


class Sequences(NamedTuple):
    """A side's I information sets that offer a choice, parents first, and their Q sequences.

    A sequence is an information set and one of its legal actions, in order. Sequence `EMPTY` is
    every member's start.
    """

    node: Array  # [I]
    state: Array  # [I] the private state at that node
    member: Array  # [I]
    parent: Array  # [I] the member's last sequence before it
    first: Array  # [I + 1] its sequences
    infoset_of: Array  # [T] for the private states that are such information sets
    of_terminal: Array  # [terminals, M] each member's last sequence


def list_sequences(
    tree: PublicTree, seats: Array, terminal_nodes: Array, terminal_states: Array
) -> Sequences:
    """Number the seats' sequences, given the nodes [Z] and states [Z, M] of Z terminals."""
    owners = np.repeat(np.arange(tree.num_states.size), tree.num_states.ravel())
    node, seat = np.divmod(owners, tree.num_states.shape[1])
    chooses = np.isin(seat, seats) & (tree.num_legal > 1)
    infosets = np.flatnonzero(chooses)
    infoset_of = (np.cumsum(chooses) - 1).astype(np.int32)
    first = 1 + starts(tree.num_legal[infosets])
    last = last_sequences(tree, seats, infoset_of, first)
    node, seat = node[infosets], seat[infosets]
    return Sequences(
        node=node,
        state=infosets - tree.first_state[node, seat],
        member=np.searchsorted(seats, seat),
        parent=last[infosets],
        first=first,
        infoset_of=infoset_of,
        of_terminal=np.ascontiguousarray(
            last[tree.first_state[terminal_nodes[:, None], seats] + terminal_states]
        ),
    )


@njit(cache=True)
def last_sequences(tree: PublicTree, seats: Array, infoset_of: Array, first: Array) -> Array:
    """Return the last sequence before each of the seats' private states: [T]."""
    last = np.zeros(len(tree.source), np.int32)
    for node in range(1, len(tree.parent)):
        for seat in seats:
            for state in range(tree.num_states[node, seat]):
                index = tree.first_state[node, seat] + state
                before = tree.first_state[tree.parent[node], seat] + tree.source[index]
                last[index] = last[before]
                if tree.num_legal[before] > 1:
                    last[index] = first[infoset_of[before]]
                    for earlier in range(tree.need[index]):
                        last[index] += tree.legal[before, earlier]
    return last


@njit(cache=True)
def sequence_reaches(sequences: Sequences, plan: Array) -> Array:
    """Return the probability [Q] that a member plays all of each sequence under a plan [Q]."""
    reaches = np.ones(len(plan))
    for infoset in range(len(sequences.parent)):
        for sequence in range(sequences.first[infoset], sequences.first[infoset + 1]):
            reaches[sequence] = reaches[sequences.parent[infoset]] * plan[sequence]
    return reaches


@njit(cache=True)
def sequence_gains(
    sequences: Sequences, member: int, reaches: Array, terminal_values: Array
) -> Array:
    """Return what ends at each of a member's sequences [Q], given its teammates' reaches [Q]."""
    gains = np.zeros(len(reaches))
    for terminal in range(len(terminal_values)):
        gain = terminal_values[terminal]
        for m in range(sequences.of_terminal.shape[1]):
            if m != member:
                gain *= reaches[sequences.of_terminal[terminal, m]]
        gains[sequences.of_terminal[terminal, member]] += gain
    return gains


def _totals(sequences: Sequences, plans: Array) -> Array:
    """Sum rows [K, Q] over the empty sequence, then over each information set: [K, 1 + I]."""
    return np.add.reduceat(plans, np.concatenate([[EMPTY], sequences.first[:-1]]), axis=1)


def complete_plans(sequences: Sequences, plans: Array) -> Array:
    """Give the first action to each information set in which a row [K, Q] has no weight."""
    plans = plans.copy()
    rows, sets = np.nonzero(_totals(sequences, plans > 0) == 0)
    plans[rows, np.concatenate([[EMPTY], sequences.first])[sets]] = 1
    return plans


def normalise_plans(sequences: Sequences, weights: Array) -> Array:
    """Scale rows of weights [K, Q] to probabilities within each information set."""
    counts = np.diff(sequences.first, prepend=EMPTY)
    return weights / _totals(sequences, weights).repeat(counts, axis=1)


def plans_from_reaches(sequences: Sequences, reaches: Array) -> Array:
    """Return the plans [K, Q] that have these reaches, or sums of reaches [K, Q]."""
    return normalise_plans(sequences, complete_plans(sequences, reaches))
