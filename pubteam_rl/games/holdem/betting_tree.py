"""The betting of each round, in flat arrays. It is the same on every board."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.games.builtin.betting import Betting

ANTE = 5
END = -1  # the actor of a node that ends its round
MAX_SEATS = 3


class BettingTree(NamedTuple):
    """One round. It has a subgame for each way in which the earlier betting can reach it.

    A subgame's nodes are consecutive, with parents first. Each action of each decision is a row
    of its side's tables. A node's rows and children are consecutive: fold, call, raise, if legal.

    Attributes:
        adversary: the adversary's seat.
        first_node, first_row: where each subgame's nodes [G + 1] and each side's rows [G + 1, 2]
            start.
        actor, side: the seat that moves or `END`, and its side [N].
        first_child, actions, row: a decision's first child, how many it has, and its first row [N].
        alive: a bit for each seat that has not folded [N].
        next_subgame: the next round's subgame that follows a node, or -1 [N].
        stakes: what each seat has put in the pot [N, players].
        latest: where a walk keeps each seat's range [N, players]. Until the seat has moved in the
            subgame, that is the seat itself; then `MAX_SEATS` plus the place in the subgame of the
            node that its last action led to.
    """

    adversary: int
    first_node: Array
    first_row: Array
    actor: Array
    side: Array
    first_child: Array
    actions: Array
    row: Array
    alive: Array
    next_subgame: Array
    stakes: Array
    latest: Array


def opening(players: int, raises: int) -> Betting:
    """Return the state after the antes."""
    return Betting.opening(players, raises)._replace(stakes=(ANTE,) * players)


def next_round(betting: Betting, raises: int) -> Betting:
    """Return the state at the start of the next round. A slash ends each round of a history."""
    history = betting.history + "/"
    return betting._replace(history=history, waiting=betting.alive, raises_left=raises)


@lru_cache(4)  # games that differ in their decks alone share it
def list_betting(
    players: int, raises: int, bets: tuple[int, ...], adversary: int
) -> list[tuple[BettingTree, list[str]]]:
    """Return each round's tree, with the history of each of its nodes."""
    roots, rounds = [opening(players, raises)], []
    for index, bet in enumerate(bets):
        tree, nodes = _list_round(roots, bet, adversary, index == len(bets) - 1)
        rounds.append((tree, [node.history for node in nodes]))
        roots = [next_round(nodes[k], raises) for k in np.flatnonzero(tree.next_subgame >= 0)]
    return rounds


def _list_round(
    roots: list[Betting], bet: int, adversary: int, last: bool
) -> tuple[BettingTree, list[Betting]]:
    nodes: list[Betting] = []
    moves: list[tuple[int, ...]] = []  # each node's actor, side, first child, actions and row
    latest: list[tuple[int, ...]] = []
    rows, first_node, first_row = [0, 0], [0], [(0, 0)]
    for root in roots:
        nodes.append(root)
        latest.append(tuple(range(len(root.stakes))))
        while len(moves) < len(nodes):
            node, before = nodes[len(moves)], latest[len(moves)]
            if not node.waiting:
                moves.append((END, -1, -1, 0, -1))
                continue
            seat, side = node.waiting[0], int(node.waiting[0] == adversary)
            legal = [action for action, allowed in enumerate(node.legal_actions()) if allowed]
            moves.append((seat, side, len(nodes), len(legal), rows[side]))
            rows[side] += len(legal)
            for action in legal:
                place = MAX_SEATS + len(nodes) - first_node[-1]
                latest.append((*before[:seat], place, *before[seat + 1 :]))
                nodes.append(node.play(action, bet))
        first_node.append(len(nodes))
        first_row.append((rows[0], rows[1]))

    alive = [sum(1 << seat for seat in node.alive) for node in nodes]
    goes_on = np.array([not (last or node.waiting) and len(node.alive) > 1 for node in nodes])
    following = np.where(goes_on, np.cumsum(goes_on) - 1, -1)
    stakes = [node.stakes for node in nodes]
    fields = first_node, first_row, *zip(*moves, strict=True), alive, following, stakes, latest
    return BettingTree(adversary, *(np.array(field, np.int32) for field in fields)), nodes


def count_betting_nodes(players: int, raises: int, rounds: int) -> int:
    """Count the nodes of all rounds without listing them."""

    @cache
    def count(alive: int, waiting: int, raises_left: int, rounds_left: int) -> int:
        if waiting == 0:
            goes_on = alive > 1 and rounds_left > 0
            return 1 + (count(alive, alive, raises, rounds_left - 1) if goes_on else 0)
        total = 1 + count(alive, waiting - 1, raises_left, rounds_left)
        if raises_left < raises:
            total += count(alive - 1, waiting - 1, raises_left, rounds_left)
        if raises_left > 0:
            total += count(alive, alive - 1, raises_left - 1, rounds_left)
        return total

    return count(players, players, raises, rounds - 1)
