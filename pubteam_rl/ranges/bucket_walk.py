"""The compiled walk of one round, for tables that have an entry for each bucket of hands."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.holdem.betting_tree import MAX_SEATS, BettingTree
from pubteam_rl.games.holdem.boards import Boards
from pubteam_rl.ranges.records import Request, Scratch, Tables
from pubteam_rl.ranges.rounds import as_vectors, deal_ranges, hands_on, has_subject
from pubteam_rl.ranges.simd import (
    INNER,
    KERNEL,
    Vector,
    across,
    element,
    first_of,
    vector,
    vectors,
)
from pubteam_rl.ranges.subgame import LEAST_WEIGHT, back_up_values, spread_ranges


class Visits(NamedTuple):
    """The boards of one round that a walk visits.

    Attributes:
        boards: those that follow each of the P boards of the round before [P, V].
        factor: one over the probability that a board is visited.
        counts, buckets: each side's number of buckets, and each hand's bucket [all hands].
        weights: each hand's weight in the learning side's bucket [all hands].
        ranges: those that reach the round [P, G, players, hands before x width].
        onward: the next round's values, on each board of this one [B, G', hands x width].
    """

    boards: Array
    factor: float
    counts: tuple[int, int]
    buckets: tuple[Array, Array]
    weights: Array
    ranges: Array
    onward: Array


@njit(**KERNEL)
def learn_buckets(
    tree: BettingTree,
    boards: Boards,
    subgames: tuple[int, int],
    visits: Visits,
    request: Request,
    signals: tuple[float, ...],
    tables: Tables,
    memory: Scratch,
    spare: Tables,
    out: Array,
) -> None:
    """Update a seat's rows in some subgames, and add its values to `out` [P, G, hands before].

    A subgame is walked on all its boards before its rows change, and no other subgame has those
    rows. So threads can share the subgames. `spare` has room for one subgame: both sides' weights
    on a board, and the sums of gains and of reach for each of the seat's buckets.
    """
    odds, side = vector(signals), int(request.seat == tree.adversary)
    scratch, totals = as_vectors(memory, odds), vectors(out, odds)
    entering, onward = vectors(visits.ranges, odds), vectors(visits.onward, odds)
    team, weights = vectors(tables.team, odds), (vectors(spare.team, odds), spare.adversary)
    team_sums = vectors(spare.regrets, odds), vectors(spare.average, odds)
    team_tables = vectors(tables.regrets, odds), vectors(tables.average, odds)
    for subgame in range(subgames[0], subgames[1]):
        if not has_subject(tree, subgame, request.subject):
            continue
        first, end = tree.first_row[subgame], tree.first_row[subgame + 1]
        for before in range(len(visits.boards)):
            moves, meets = _reached(entering[before, subgame], request.seat)
            if not moves and not meets:
                continue
            for board in visits.boards[before]:
                hands, parent = hands_on(boards, board), boards.parent[board]
                size, here = (
                    hands.size,
                    slice(boards.first_hand[board], boards.first_hand[board + 1]),
                )
                _gather(
                    team, first[0], end[0], visits.counts[0], visits.buckets[0][here], weights[0]
                )
                _gather(
                    tables.adversary,
                    first[1],
                    end[1],
                    visits.counts[1],
                    visits.buckets[1][here],
                    weights[1],
                )
                deal_ranges(entering[before, subgame], parent, size, scratch.reach)
                origins = -first[0] * size, -first[1] * size
                spread_ranges(tree, subgame, size, request.subject, *weights, origins, scratch)
                if meets:
                    following, fetched = onward[board % len(onward)], (weights[0], weights[0])
                    back_up_values(tree, subgame, hands, request, odds, following, fetched, scratch)
                    total, share = totals[before, subgame], boards.share[board]
                    for hand in range(size):
                        total[parent[hand]] += visits.factor * share[hand] * scratch.value[0, hand]
                pooled = visits.counts[side], visits.buckets[side][here], visits.weights[here]
                if side == 0:
                    _pool(tree, subgame, request, meets, *pooled, scratch, team_sums)
                else:
                    _pool(tree, subgame, request, meets, *pooled, scratch, spare[2:])
        if side == 0:
            _update(tree, subgame, request, visits, odds + LEAST_WEIGHT, team_sums, team_tables)
        else:
            _update(tree, subgame, request, visits, np.float32(1), spare[2:], tables[2:])


@njit(**INNER)
def _reached(ranges: Array, seat: int) -> tuple[bool, bool]:
    """Return whether the seat ever plays to a subgame, and whether all the others do at once."""
    own, others = element(ranges, 0), element(ranges, 1)
    for player in range(len(ranges)):
        total = element(ranges, 0)
        for hand in range(ranges.shape[1]):
            total += ranges[player, hand]
        if player == seat:
            own = total
        else:
            others *= total
    return first_of(across(own)) > 0, first_of(across(others)) > 0


@njit(**INNER)
def _gather(table: Array, first: int, end: int, count: int, buckets: Array, out: Array) -> None:
    hands = len(buckets)
    for row in range(end - first):
        source, target = table[(first + row) * count :], out[row * hands :]
        for hand in range(hands):
            target[hand] = source[buckets[hand]]


@njit(**INNER)
def _pool(
    tree: BettingTree,
    subgame: int,
    request: Request,
    valued: bool,
    count: int,
    buckets: Array,
    weights: Array,
    scratch: Scratch,
    sums: tuple[Array, Array],
) -> None:
    """Add each hand's reach to its bucket's, and its gains too if the subgame was `valued`."""
    root, (gains, reach) = tree.first_node[subgame], sums
    for node in range(root, tree.first_node[subgame + 1]):
        if tree.actor[node] != request.seat or not tree.alive[node] >> request.subject & 1:
            continue
        for action in range(tree.actions[node]):
            child = tree.first_child[node] + action - root
            at = (tree.row[node] + action - tree.first_row[subgame, tree.side[node]]) * count
            row, played = reach[at:], scratch.reach[MAX_SEATS + child]
            for hand in range(len(buckets)):
                row[buckets[hand]] += element(row, weights[hand] * played[hand])
            if valued:
                row, taken, value = gains[at:], scratch.value[child], scratch.value[node - root]
                for hand in range(len(buckets)):
                    row[buckets[hand]] += element(row, weights[hand] * (taken[hand] - value[hand]))


@njit(**INNER)
def _update(
    tree: BettingTree,
    subgame: int,
    request: Request,
    visits: Visits,
    weight: Vector,
    sums: tuple[Array, Array],
    tables: tuple[Array, Array],
) -> None:
    """Move the sums into the seat's regrets and average, and leave them as zeros."""
    (gains, reach), (regrets, average) = sums, tables
    factor, fading = np.float32(visits.factor), np.float32(request.keep_average)
    positive, negative = np.float32(request.keep_positive), np.float32(request.keep_negative)
    zero = weight - weight
    for node in range(tree.first_node[subgame], tree.first_node[subgame + 1]):
        if tree.actor[node] != request.seat or not tree.alive[node] >> request.subject & 1:
            continue
        count = visits.counts[tree.side[node]]
        at = tree.row[node] * count
        place = at - tree.first_row[subgame, tree.side[node]] * count
        row, mean, gained, reached = regrets[at:], average[at:], gains[place:], reach[place:]
        for k in range(tree.actions[node] * count):
            regret = row[k] + factor * gained[k]
            above = max(regret, zero)
            row[k] = positive * above + negative * (regret - above)
            mean[k] = fading * mean[k] + weight * reached[k]
            gained[k] = reached[k] = zero
