"""The payoff as a bilinear form in the two sides' realizations."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.side import Side
from pubteam_rl.compiled import njit
from pubteam_rl.games import limits
from pubteam_rl.games.tree import LEAF, PublicTree


class _Lookup(NamedTuple):
    row_joint: Array
    first_entry: Array
    entry_sink: Array


def _lookup(side: Side) -> _Lookup:
    return _Lookup(side.row_joint, side.first_entry, side.entry_sink)


def sink_values(side: Side, other: Side, realization: Array, centre: float = 0.0) -> Array:
    """Return what each sink earns `side`, given the other's realization: [side.num_sinks].

    Chance and the other side's reach are factors of these values. `centre` is taken off each of
    the team's payoffs first.
    """
    values = np.zeros(side.num_sinks)
    _add_values(_centred(side, centre), _lookup(side), _lookup(other), realization, values)
    return side.sign * values


def rounding_errors(side: Side, other: Side, realization: Array, centre: float) -> Array:
    """Return what to add to `sink_values` so that no plan's total is understated by rounding.

    A payoff counts only as far as it is reached, so a huge one that nobody takes costs nothing.
    """
    errors = np.zeros(side.num_sinks)
    roundings = 64 + 4 * _count_terms(side.game.tree) ** 0.5
    tree = _centred(side, centre)
    _add_errors(tree, _lookup(side), _lookup(other), realization, roundings, errors)
    return errors * np.finfo(np.float64).eps


def payoff_terms(team: Side, adversary: Side, centre: float = 0.0) -> tuple[Array, Array, Array]:
    """List the form's terms as team sinks, adversary sinks and payoffs. Pairs may repeat."""
    tree = _centred(team, centre)
    count = _count_terms(tree)
    advice = "use algo=no_coordination, which is exact CFR for two players, or algo=deep_cfr"
    limits.check_limit(count, limits.MAX_PAYOFFS, "payoffs to list", advice)
    return _list_terms(tree, _lookup(team), _lookup(adversary), count)


def _centred(side: Side, centre: float) -> PublicTree:
    tree = side.game.tree
    return tree._replace(offset=tree.offset - centre) if centre else tree


def _count_terms(tree: PublicTree) -> int:
    return int(np.diff(tree.first_row)[tree.table[tree.actor == LEAF]].sum())


@njit(cache=True, nogil=True)
def _add_values(tree: PublicTree, own: _Lookup, other: _Lookup, reach: Array, out: Array) -> None:
    for leaf in range(len(tree.actor)):
        if tree.actor[leaf] != LEAF:
            continue
        scale, offset, table = tree.scale[leaf], tree.offset[leaf], tree.table[leaf]
        mine, theirs = own.first_entry[leaf], other.first_entry[leaf]
        for row in range(tree.first_row[table], tree.first_row[table + 1]):
            payoff = scale * tree.row_payoff[row] + offset * tree.row_mass[row]
            weight = reach[other.entry_sink[theirs + other.row_joint[row]]]
            out[own.entry_sink[mine + own.row_joint[row]]] += weight * payoff


@njit(cache=True, nogil=True)
def _add_errors(
    tree: PublicTree, own: _Lookup, other: _Lookup, reach: Array, roundings: float, out: Array
) -> None:
    for leaf in np.flatnonzero(tree.actor == LEAF):
        table, mine, theirs = tree.table[leaf], own.first_entry[leaf], other.first_entry[leaf]
        for row in range(tree.first_row[table], tree.first_row[table + 1]):
            scaled = tree.scale[leaf] * tree.row_payoff[row]
            shift = tree.offset[leaf] * tree.row_mass[row]
            # The two parts are rounded as they are stored and made, their sum at each later step.
            error = abs(scaled) + abs(shift) + roundings * abs(scaled + shift)
            weight = reach[other.entry_sink[theirs + other.row_joint[row]]]
            out[own.entry_sink[mine + own.row_joint[row]]] += weight * error


@njit(cache=True)
def _list_terms(
    tree: PublicTree, team: _Lookup, other: _Lookup, count: int
) -> tuple[Array, Array, Array]:
    rows, columns, terms = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
    k = 0
    for leaf in range(len(tree.actor)):
        if tree.actor[leaf] != LEAF:
            continue
        scale, offset, table = tree.scale[leaf], tree.offset[leaf], tree.table[leaf]
        for row in range(tree.first_row[table], tree.first_row[table + 1]):
            rows[k] = team.entry_sink[team.first_entry[leaf] + team.row_joint[row]]
            columns[k] = other.entry_sink[other.first_entry[leaf] + other.row_joint[row]]
            terms[k] = scale * tree.row_payoff[row] + offset * tree.row_mass[row]
            k += 1
    return rows, columns, terms
