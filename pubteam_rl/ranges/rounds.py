"""The compiled entry points: a round's subgames on consecutive boards.

Ranges come in, and values go out, by the hands of the board before. `signals` is a tuple of the
signals' probabilities, whose length sets the vectors' width. Other arrays are float32, with each
hand's vector laid out along their last axis.
"""

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.holdem.betting_tree import BettingTree
from pubteam_rl.games.holdem.boards import Boards
from pubteam_rl.ranges.records import FOLLOW, Hands, Request, Scratch, Tables
from pubteam_rl.ranges.simd import INLINED, KERNEL, Vector, vector, vectors
from pubteam_rl.ranges.subgame import back_up_values, spread_ranges, update_tables

_NOBODY = np.int64(-1)


@njit(**KERNEL)
def add_values(
    tree: BettingTree,
    boards: Boards,
    span: tuple[int, int],
    subgames: tuple[int, int],
    request: Request,
    signals: tuple[float, ...],
    tables: Tables,
    ranges: Array,
    onward: Array,
    memory: Scratch,
    out: Array,
) -> None:
    """Add a seat's values on the boards of `span` to `out` [G, hands before].

    `ranges` is [G, players, hands before]. It, `out` and the tables hold `subgames` alone.
    """
    odds = vector(signals)
    scratch, team = as_vectors(memory, odds), vectors(tables.team, odds)
    entering, following, totals = vectors(ranges, odds), vectors(onward, odds), vectors(out, odds)
    team_regrets, team_average = vectors(tables.regrets, odds), vectors(tables.average, odds)
    writes = request.mode != FOLLOW and len(tables.regrets) > 0
    on_team = tree.adversary != request.seat
    first, end = tree.first_row[subgames[0]], tree.first_row[subgames[1]]
    for board in range(span[0], span[1]):
        hands, parent, share = hands_on(boards, board), boards.parent[board], boards.share[board]
        size, passed = hands.size, boards.first_hand[board] - boards.first_hand[span[0]]
        origins = (
            passed * (end[0] - first[0]) - first[0] * size,
            passed * (end[1] - first[1]) - first[1] * size,
        )
        for subgame in range(subgames[0], subgames[1]):
            if not has_subject(tree, subgame, request.subject):
                continue
            deal_ranges(entering[subgame - subgames[0]], parent, size, scratch.reach)
            spread_ranges(
                tree, subgame, size, request.subject, team, tables.adversary, origins, scratch
            )
            after = subgame + 1
            while after < subgames[1] and not has_subject(tree, after, request.subject):
                after += 1
            upcoming = (
                team[origins[0] + tree.first_row[after, 0] * size :],
                team_average[origins[0] + tree.first_row[subgame, 0] * size :],
            )
            back_up_values(tree, subgame, hands, request, odds, following, upcoming, scratch)
            if writes and on_team:
                update_tables(
                    tree,
                    subgame,
                    size,
                    request,
                    odds,
                    team_regrets,
                    team_average,
                    origins[0],
                    scratch,
                )
            elif writes:
                update_tables(
                    tree,
                    subgame,
                    size,
                    request,
                    odds,
                    tables.regrets,
                    tables.average,
                    origins[1],
                    scratch,
                )
            total, value = totals[subgame - subgames[0]], scratch.value[0]
            for hand in range(size):
                total[parent[hand]] += share[hand] * value[hand]


@njit(**KERNEL)
def pass_ranges(
    tree: BettingTree,
    parent: Array,
    signals: tuple[float, ...],
    tables: Tables,
    ranges: Array,
    memory: Scratch,
    out: Array,
) -> None:
    """Set the ranges that reach the next round [G', players, hands], on one board."""
    odds, size = vector(signals), len(parent)
    scratch, team = as_vectors(memory, odds), vectors(tables.team, odds)
    entering, leaving, origins = vectors(ranges, odds), vectors(out, odds), (size * 0, size * 0)
    for subgame in range(len(entering)):
        deal_ranges(entering[subgame], parent, size, scratch.reach)
        spread_ranges(tree, subgame, size, _NOBODY, team, tables.adversary, origins, scratch)
        for node in range(tree.first_node[subgame], tree.first_node[subgame + 1]):
            if tree.next_subgame[node] >= 0:
                for seat in range(entering.shape[1]):
                    reach = scratch.reach[tree.latest[node, seat]]
                    for hand in range(size):
                        leaving[tree.next_subgame[node], seat, hand] = reach[hand]


@njit(inline="always")
def as_vectors(memory: Scratch, like: Vector) -> Scratch:
    """View working memory as vectors."""
    return Scratch(
        vectors(memory.reach, like),
        vectors(memory.probability, like),
        vectors(memory.value, like),
        vectors(memory.sums, like),
        vectors(memory.pairs, like),
    )


@njit(inline="always")
def hands_on(boards: Boards, board: int) -> Hands:
    """Return one board's hands."""
    return Hands(
        boards.first_hand[board + 1] - boards.first_hand[board],
        boards.counts[board],
        boards.tie_start[board],
        boards.tie_end[board],
        boards.first_holding[board],
        boards.holdings[board],
    )


@njit(inline="always")
def has_subject(tree: BettingTree, subgame: int, subject: int) -> bool:
    """Return whether the subject is still in when a subgame starts."""
    return tree.alive[tree.first_node[subgame]] >> subject & 1 == 1


@njit(**INLINED)
def deal_ranges(ranges: Array, parent: Array, hands: int, reach: Array) -> None:
    """Give each hand its parent's reach."""
    for seat in range(len(ranges)):
        for hand in range(hands):
            reach[seat, hand] = ranges[seat, parent[hand]]
