"""The payoff as a bilinear form in the two sides' realizations."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games import limits
from pubteam_rl.games.tree import LEAF, PublicTree


class TerminalIndex(NamedTuple):
    """How the deals at a leaf lead to one side's terminals. `Side` explains each."""

    row_joint: Array
    first_entry: Array
    entry_terminal: Array

    @classmethod
    def of(cls, side: Side) -> "TerminalIndex":
        """Return a side's."""
        return cls(side.row_joint, side.first_entry, side.entry_terminal)


def evaluate_terminals(side: Side, other: Side, realization: Array, centre: float = 0.0) -> Array:
    """Return what each terminal earns `side`, given the other's realization: [side.num_terminals].

    Chance and the other side's reach are factors of these values. `centre` is taken off each of
    the team's payoffs first.
    """
    values = np.zeros(side.num_terminals)
    _add_values(
        _centred(side, centre),
        TerminalIndex.of(side),
        TerminalIndex.of(other),
        realization,
        0.0,
        values,
    )
    return side.sign * values


def rounding_errors(side: Side, other: Side, realization: Array, centre: float) -> Array:
    """Return what to add to `evaluate_terminals` so that rounding understates no plan's total.

    A payoff counts only as far as it is reached, so a huge one that nobody takes costs nothing.
    """
    errors = np.zeros(side.num_terminals)
    roundings = 64 + 4 * side.game.tree.count_payoffs() ** 0.5
    tree = _centred(side, centre)
    _add_values(
        tree, TerminalIndex.of(side), TerminalIndex.of(other), realization, roundings, errors
    )
    return errors * np.finfo(np.float64).eps


def payoff_terms(team: Side, adversary: Side, centre: float = 0.0) -> tuple[Array, Array, Array]:
    """List the form's terms as the two sides' terminals and the payoffs. Pairs may repeat."""
    tree = _centred(team, centre)
    count = tree.count_payoffs()
    advice = "use algo=no_coordination, which is exact CFR for two players, or algo=deep_cfr"
    limits.check_limit(count, limits.MAX_PAYOFFS, "payoffs to list", advice)
    return _list_terms(tree, TerminalIndex.of(team), TerminalIndex.of(adversary), count)


def _centred(side: Side, centre: float) -> PublicTree:
    tree = side.game.tree
    return tree._replace(offset=tree.offset - centre) if centre else tree


@njit(cache=True, nogil=True)
def _add_values(
    tree: PublicTree,
    own: TerminalIndex,
    other: TerminalIndex,
    reach: Array,
    roundings: float,
    out: Array,
) -> None:
    """Add up the reached payoffs; or, given a number of `roundings`, the sizes of their errors."""
    for leaf in range(len(tree.actor)):
        if tree.actor[leaf] != LEAF:
            continue
        scale, offset, table = tree.scale[leaf], tree.offset[leaf], tree.table[leaf]
        mine, theirs = own.first_entry[leaf], other.first_entry[leaf]
        for row in range(tree.first_row[table], tree.first_row[table + 1]):
            scaled, shift = scale * tree.row_payoff[row], offset * tree.row_mass[row]
            payoff = scaled + shift
            if roundings:  # each part is rounded as it is stored and made, their sum at each step
                payoff = abs(scaled) + abs(shift) + roundings * abs(payoff)
            weight = reach[other.entry_terminal[theirs + other.row_joint[row]]]
            out[own.entry_terminal[mine + own.row_joint[row]]] += weight * payoff


@njit(cache=True)
def _list_terms(
    tree: PublicTree, team: TerminalIndex, other: TerminalIndex, count: int
) -> tuple[Array, Array, Array]:
    rows, columns, terms = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
    k = 0
    for leaf in range(len(tree.actor)):
        if tree.actor[leaf] != LEAF:
            continue
        scale, offset, table = tree.scale[leaf], tree.offset[leaf], tree.table[leaf]
        for row in range(tree.first_row[table], tree.first_row[table + 1]):
            rows[k] = team.entry_terminal[team.first_entry[leaf] + team.row_joint[row]]
            columns[k] = other.entry_terminal[other.first_entry[leaf] + other.row_joint[row]]
            terms[k] = scale * tree.row_payoff[row] + offset * tree.row_mass[row]
            k += 1
    return rows, columns, terms
